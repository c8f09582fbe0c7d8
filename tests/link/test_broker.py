"""A listener on a real broker, with frames made by the reference."""

import contextlib
import functools
import os
import socket
import subprocess
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from chainsketch import BoardError, Error, InputError, Listener, Notice, Plan, Recording, Window
from chainsketch.link.address import PASSWORD_VARIABLE, USER_VARIABLE, Address
from chainsketch.link.frames import parse
from helpers import wire
from helpers.broker import Client, Mosquitto, free_port, make_certificates, needs_mosquitto
from helpers.listening import events_until, poll_until
from helpers.support import cli, sketch_of
from reference import acknowledgement

SKETCH = sketch_of(Plan(8, 2), range(99))
SECRET = "hunter2"


def next_window(listener):
    return next(listener.windows(60))


@pytest.mark.parametrize(
    ("url", "parts", "shown"),
    [
        ("mqtt://host/a", ("host", 1883, "a", None), "mqtt://host/a"),
        ("MQTTS://me@host/a/b/", ("host", 8883, "a/b", "me"), "mqtts://host/a/b"),
        ("mqtt://a%40b@[::1]:99/x%20y", ("::1", 99, "x y", "a@b"), "mqtt://[::1]:99/x%20y"),
    ],
)
def test_a_url_is_parsed(url, parts, shown, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, SECRET)
    address = Address.parse(url)
    assert (address.host, address.port, address.prefix, address.user) == parts
    assert str(address) == shown and SECRET not in repr(address)


@pytest.mark.parametrize(
    "url",
    [
        "mqtt://me:hunter2@127.0.0.1:1/a",
        "mqtt://me:1/hunter2@127.0.0.1:1/a",
        "mqtt://me:hunter2#@127.0.0.1:1/a",
        "mqt://me:hunter2@127.0.0.1:1/a",
        "mqtt:/me:hunter2@127.0.0.1:1/a",
        "me:hunter2@127.0.0.1:1/a",
        "mqtt://127.0.0.1:hunter2/a",
        "mqtt://127.0.0.1:1/a?password=hunter2",
        "mqtt://127.0.0.1:1",
        "mqtt://127.0.0.1:1/a/+",
        "mqtt://127.0.0.1:1/a/#",
        "mqtt://127.0.0.1:1/a%00",
        "mqtt:///a",
    ],
)
def test_a_bad_url_is_refused_and_not_repeated(url):
    with pytest.raises(InputError) as error:
        Listener(url)
    assert SECRET not in str(error.value)


@pytest.mark.parametrize(
    ("url", "options", "message"),
    [
        ("mqtt://127.0.0.1:1/a", {"share": "0/2"}, "a share is K/N"),
        ("mqtt://127.0.0.1:1/a", {"share": "3/2"}, "a share is K/N"),
        ("mqtt://127.0.0.1:1/$share/group/a", {}, "use --share"),
        ("./absent", {"share": "1/2"}, "is for a broker"),
        ("mqtt://127.0.0.1:1/a", {"ca_file": "ca.pem"}, "with TLS"),
        ("mqtt://127.0.0.1:1/a", {"cert_file": "a.pem"}, "with TLS"),
        ("mqtts://127.0.0.1:1/a", {"ca_file": "ca.pem"}, "cannot read ca.pem"),
        ("mqtts://127.0.0.1:1/a", {"ca_file": ""}, "name is empty"),
        ("mqtts://127.0.0.1:1/a", {"ca_file": __file__}, "holds no certificate"),
        ("mqtt://127.0.0.1:1/a", {"password_file": os.devnull}, "needs a user"),
        ("mqtt://me@127.0.0.1:1/a", {"password_file": os.devnull}, "has no password"),
        ("mqtt://me@127.0.0.1:1/a", {"password_file": SECRET}, "read the password file: No such"),
        ("tcp://127.0.0.1:1/a", {}, "a broker's URL starts with mqtt://"),
        ("rfc2217://127.0.0.1", {}, "has no port number"),
    ],
)
def test_a_bad_option_is_refused(url, options, message):
    with pytest.raises(Error, match=message):
        Listener(url, **options)


def test_an_absent_broker_gives_a_one_line_error():
    assert "Connection refused" in cli("listen", f"mqtt://127.0.0.1:{free_port()}/a", ok=False)


@pytest.mark.parametrize(
    "reply",
    [b"", b"HTTP/1.1 400 Bad\r\n\r\n", b"\x20\2\0\x63", b"\x20\2\0\0\x90\3\0\1\x63", b"\x30\0"],
)
def test_a_server_that_is_not_a_broker_gives_a_clear_error(reply):
    def serve(server):
        with server.accept()[0] as connection:
            connection.sendall(reply)
            connection.shutdown(socket.SHUT_WR)
            while connection.recv(1024):
                pass

    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor() as threads:
        threads.submit(serve, server)
        with pytest.raises(BoardError, match=r"check the|does not let"):
            Listener(f"mqtt://127.0.0.1:{server.getsockname()[1]}/a")


@needs_mosquitto
def test_a_frame_is_stored_once_and_acknowledged_each_time():
    first, second = wire.parts(SKETCH, 2, board=0xAB)
    with Mosquitto() as broker, Client(broker) as board, Listener(broker.url, "run.db") as listener:
        for frame in (first, first, second, second):
            board.send(frame, 0xAB)
            poll_until(listener, lambda: not board.messages.empty())
            assert board.receive() == ("fleet/000000ab/acks", acknowledgement(frame))
        (health,) = listener.boards
    assert (health.board, health.frames, health.repeats, health.windows) == ("000000ab", 2, 2, 1)
    with Recording("run.db") as recording:
        assert [window.sketch for window in recording.windows()] == [SKETCH]


@needs_mosquitto
def test_a_stray_old_frame_is_refused_and_does_not_cost_a_new_one_its_acknowledgement():
    old, new = wire.frame(SKETCH, 0), wire.frame(SKETCH, 1)
    with Mosquitto() as broker, Client(broker) as board, Listener(broker.url) as listener:
        for frame in (old, new, old):
            board.send(frame)
        poll_until(listener, lambda: listener.health[0].repeats)
        refusal = parse(old[1:-1]).refusal
        assert acknowledgement(new) in iter(lambda: board.receive()[1], refusal)


@needs_mosquitto
def test_retained_malformed_and_misaddressed_frames_are_ignored():
    frame = wire.frame(SKETCH + SKETCH)
    with Mosquitto() as broker, Client(broker) as board:
        board.send(frame, retain=True)
        with Listener(broker.url) as listener:
            board.send(frame, board=2)
            board.publish("fleet/1/frames", frame)
            for junk in (frame[1:], frame[:-1], frame + frame, frame * 9999, b"\0", b""):
                board.send(junk)
            board.send(good := wire.frame(SKETCH))
            *notices, window = events_until(listener, lambda event: isinstance(event, Window))
            assert window.sketch == SKETCH and listener.health[0].damaged == 7
        assert board.receive() == ("fleet/00000001/acks", acknowledgement(good))
    assert "frame of board 00000001 on the topic of board 00000002" in notices[1].message


@needs_mosquitto
def test_a_window_continues_after_the_broker_is_killed():
    first, second = wire.parts(SKETCH, 2)
    with Mosquitto() as broker, Listener(broker.url) as listener:
        with Client(broker) as board:
            board.send(first)
            poll_until(listener, lambda: listener.boards)
        broker.kill()
        events_until(listener, lambda event: event == Notice(f"lost {broker.url}"))
        assert not listener.health[0].connected and not listener.boards[0].connected
        broker.start()
        events_until(listener, lambda event: event == Notice(f"listening on {broker.url}"))
        with Client(broker) as board:
            board.send(second)
        assert next_window(listener).sketch == SKETCH and listener.boards[0].connected


@needs_mosquitto
def test_each_board_is_in_one_share():
    with Mosquitto() as broker, Client(broker) as boards, contextlib.ExitStack() as stack:
        listeners = [stack.enter_context(Listener(broker.url, share=f"{k}/3")) for k in (1, 2, 3)]
        for board in range(30):
            boards.send(wire.frame(SKETCH, board=board), board)
        for rest, listener in enumerate(listeners):
            own = [name for n in range(30) if zlib.crc32((name := f"{n:08x}").encode()) % 3 == rest]
            assert own and [next_window(listener).board for _ in own] == own


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_a_password_file_may_be_saved_as_windows_saves_it(encoding, tmp_path):
    password = "p\u010ass"  # in UTF-16 it has the byte of a line feed
    (tmp_path / "password").write_bytes(f"\ufeff{password}\r\nmore\r\n".encode(encoding))
    assert Address.parse("mqtt://me@host/a", "password").password == password.encode()


@needs_mosquitto
def test_a_password_comes_from_a_file_or_the_environment_and_is_never_shown(tmp_path):
    (tmp_path / "password").write_bytes(f"{SECRET}\r\n".encode())
    with Mosquitto(users={"me": SECRET}) as broker:
        listen = "listen", broker.url, "--seconds", 0.1
        user = os.environ | {USER_VARIABLE: "me"}
        said = [
            cli(*listen, "--password-file", "password", env=user).stderr,
            cli(*listen, env=user | {PASSWORD_VARIABLE: SECRET}).stderr,
            cli(*listen, env=user | {PASSWORD_VARIABLE: SECRET + "x"}, ok=False),
            cli("info", f"mqtt://me:{SECRET}@127.0.0.1:{broker.port}/fleet", ok=False),
        ]
    assert said[0] == said[1] == f"listening on {broker.url}\n" and "not authorized" in said[2]
    assert SECRET not in "".join(said)


@needs_mosquitto
def test_a_certificate_must_be_trusted_and_name_the_host():
    with Mosquitto(tls=True) as broker:
        with pytest.raises(BoardError, match="not trusted"):
            Listener(broker.url)
        with pytest.raises(BoardError, match="mismatch"):
            Listener(broker.url.replace("localhost", "127.0.0.1"), ca_file=broker.ca_file)
        with pytest.raises(BoardError, match="mqtt or mqtts"):
            Listener(broker.url.replace("mqtts", "mqtt"))
        with Listener(broker.url, ca_file=broker.ca_file) as listener, Client(broker) as board:
            board.send(frame := wire.frame(SKETCH))
            assert next_window(listener).sketch == SKETCH
            assert board.receive()[1] == acknowledgement(frame)


@needs_mosquitto
def test_a_client_certificate_is_presented_and_its_faults_are_named():
    settings = "cafile ca.pem\nrequire_certificate true"
    with Mosquitto(tls=True, settings=settings) as broker:
        folder = broker.folder
        cert, key = folder / "broker.pem", folder / "broker.key"
        connect = functools.partial(Listener, broker.url, ca_file=broker.ca_file)
        Path("both.pem").write_text(cert.read_text() + key.read_text())
        connect(cert_file=cert, key_file=key).close()
        connect(cert_file="both.pem").close()
        encrypt = "openssl", "pkey", "-in", key, "-aes128", "-passout", "pass:x", "-out", "locked"
        subprocess.run(encrypt, check=True)
        with pytest.raises(Error, match="is encrypted") as refusal:
            connect(cert_file=cert, key_file="locked")
        advice = str(refusal.value).split("`")[1]
        subprocess.run([*advice.split(), "-passin", "pass:x"], check=True)
        connect(cert_file=cert, key_file="plain.key").close()
        make_certificates(Path())
        for files, message in (
            ({}, "requires a client certificate"),
            ({"cert_file": "broker.pem", "key_file": "broker.key"}, "does not accept the client"),
            ({"cert_file": cert}, "its private key"),
            ({"cert_file": cert, "key_file": folder / "ca.key"}, "does not match"),
            ({"cert_file": cert, "key_file": "absent"}, "cannot read absent"),
            ({"key_file": key}, "needs its client certificate"),
        ):
            with pytest.raises(Error, match=message):
                connect(**files)
