"""A board's MQTT link in MicroPython, on slow and failing networks. All servers are on loopback."""

import contextlib
import itertools
import json
import socket
import subprocess
import textwrap
from pathlib import Path

import pytest

from chainsketch import Listener, Plan, Window
from helpers.broker import Client, Mosquitto, make_certificates, needs_mosquitto
from helpers.listening import poll_until
from helpers.proxy import Proxy
from helpers.support import micropython, needs_micropython, sketch_of, wait_until

pytestmark = [needs_micropython, needs_mosquitto]
PLAN = Plan(16, 4)
WINDOW = sketch_of(PLAN, 7)
PINGREQ, DISCONNECT = b"\xc0\0", b"\xe0\0"
START = f"""
import json, sys, time, chainsketch
from chainsketch.links import tcp
from chainsketch.mqtt import MqttLink

def start(port, host="127.0.0.1", encoder_ms=None, **options):
    global link, encoder
    link = MqttLink(host, "fleet", port=port, **options)
    encoder = chainsketch.Encoder({PLAN.words}, link=link, board=1, timeout_ms=encoder_ms)

def deliver():
    encoder.update(7)
    return encoder.flush()

def show(*values):
    print(json.dumps(values))
"""
# Until Wi-Fi is up, an ESP32 cannot look up a name.
JOINING_WIFI = """
import socket
joined = time.ticks_add(time.ticks_ms(), 3500)

class Sockets:
    SOCK_STREAM, socket = socket.SOCK_STREAM, socket.socket

    def getaddrinfo(self, *arguments):
        if time.ticks_diff(joined, time.ticks_ms()) > 0:
            raise OSError(-202)
        return socket.getaddrinfo(*arguments)

tcp.socket = Sockets()
"""


@contextlib.contextmanager
def running(*parts):
    Path("main.py").write_text(START + "\n".join(map(textwrap.dedent, parts)))
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with subprocess.Popen(**micropython("main.py"), **pipes, text=True) as board:
        try:
            yield board
        finally:
            board.kill()


def shown(board):
    return [json.loads(line) for line in board.communicate(timeout=60)[0].splitlines()]


def run(*parts):
    """Returns the values of each `show`."""
    with running(*parts) as board:
        return shown(board)


def run_with(listener, *parts):
    """Returns the values of each `show`, and the sketches that the listener received."""
    with running(*parts) as board:
        events = poll_until(listener, lambda: board.poll() is not None) + listener.close()
        return shown(board), [e.sketch for e in events if isinstance(e, Window) and e.complete]


@pytest.fixture
def closed_port():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


def test_one_flush_waits_for_wifi_and_for_tls_over_a_slow_network():
    with (
        Mosquitto(tls=True) as broker,
        Proxy(broker, delay=0.3) as network,
        Listener(broker.url, ca_file=broker.ca_file) as listener,
    ):
        start = f"start({network.port}, 'localhost', ca={str(broker.ca_file)!r})"
        result = run_with(
            listener, JOINING_WIFI, start, "show(deliver(), encoder.error, link.error)"
        )
    assert result == ([[True, None, None]], [WINDOW])


def test_a_connection_that_died_while_idle_is_replaced_within_one_flush():
    with Mosquitto() as broker, Proxy(broker) as network, Listener(broker.url) as listener:
        program = f"start({network.port})\ndeliver()\nsys.stdin.readline()\nshow(deliver())"
        with running(program) as board:
            events = poll_until(listener, lambda: listener.boards and listener.boards[0].windows)
            wait_until(lambda: network.counts["answers"])
            network.dead.add(0)
            print(file=board.stdin, flush=True)
            events += poll_until(listener, lambda: board.poll() is not None)
            assert shown(board) == [[True]] and network.counts["connections"] == 2
    assert [event.sketch for event in events if isinstance(event, Window)] == [WINDOW, WINDOW]


def test_without_a_listener_flush_says_so_and_the_connection_is_kept():
    with Mosquitto() as broker, Proxy(broker) as network, Client(broker, "fleet/#") as watcher:
        program = f"start({network.port}, timeout_ms=2500)\nshow(deliver(), encoder.error)"
        assert run(program) == [[False, "the broker is connected, but no listener answers"]]
        assert watcher.messages.qsize() >= 2 and network.counts["connections"] == 1


def test_a_failed_flush_names_its_cause(closed_port):
    make_certificates(".")
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        Mosquitto({"00000001": "right"}) as broker,
    ):
        silent = server.getsockname()[1]
        causes = {
            f"{closed_port}, encoder_ms=300": "cannot connect to 127.0.0.1",
            f"{silent}, encoder_ms=100": "still connecting",
            f"{silent}, encoder_ms=900, timeout_ms=200": "the broker does not answer",
            f"{silent}, encoder_ms=900, timeout_ms=200, ca='ca.pem'": "the broker does not answer",
            f"{broker.port}, password='wrong'": "refused user 00000001 or its password",
        }
        results = run(*(f"start({each})\nshow(deliver(), encoder.error)" for each in causes))
    for cause, (delivered, error) in zip(causes.values(), results, strict=True):
        assert not delivered and cause in error


def test_updates_and_polls_continue_while_a_server_does_not_answer():
    with socket.create_server(("127.0.0.1", 0)) as server:
        ((polls,),) = run(f"""
            start({server.getsockname()[1]}, timeout_ms=500)
            encoder.flush(wait=False)
            polls = 0
            while link.error is None:
                assert encoder.update(1) and not encoder.poll()
                polls += 1
            show(polls)
        """)
    assert polls > 10


def test_attempts_are_frequent_at_first_and_then_get_further_apart(closed_port):
    ((attempts,),) = run(f"""
        from chainsketch import mqtt
        now, attempts, watch = 0, [], tcp.Connection._watch
        tcp.ticks_ms = mqtt.ticks_ms = lambda: now
        tcp.Connection._watch = lambda *given: attempts.append(now) or watch(*given)
        start({closed_port})
        while now < 200000:
            now += 50
            link.receive()
        show(attempts)
    """)
    pauses = {start: end - start for start, end in itertools.pairwise(attempts)}
    assert max(pause for start, pause in pauses.items() if start < 14_000) <= 1100
    late = [pause for start, pause in pauses.items() if start > 60_000]
    assert late and all(15_000 <= pause <= 30_100 for pause in late)


@pytest.mark.parametrize(("keepalive", "idle_ms"), [(3, 4000), (0, 1500)])
def test_an_idle_board_pings_within_its_keepalive_and_disconnects_cleanly(keepalive, idle_ms):
    with Mosquitto() as broker, Proxy(broker) as network, Listener(broker.url) as listener:
        program = f"""
            start({network.port}, keepalive={keepalive})
            deliver()
            for _ in range({idle_ms // 50}):
                encoder.poll()
                time.sleep_ms(50)
            link.close()
            show(link.error)
        """
        assert run_with(listener, program) == ([[None]], [WINDOW])
        wait_until(lambda: network.from_clients[-1][1] == DISCONNECT)
    times, packets = zip(*network.from_clients, strict=True)
    assert int.from_bytes(packets[0][10:12], "big") == keepalive
    if keepalive:
        assert PINGREQ in packets and max(b - a for a, b in itertools.pairwise(times)) < keepalive
    assert network.counts["connections"] == 1


def test_a_broker_that_limits_the_keepalive_accepts_the_default():
    with Mosquitto(settings="max_keepalive 600") as broker, Listener(broker.url) as listener:
        assert run_with(listener, f"start({broker.port})\nshow(deliver())") == ([[True]], [WINDOW])


def test_a_board_presents_its_certificate_in_any_form():
    with Mosquitto(tls=True, settings="cafile ca.pem\nrequire_certificate true") as broker:
        ca, cert, key = (
            str(broker.folder / name) for name in ("ca.pem", "broker.pem", "broker.key")
        )
        for kind, source, name in ("x509", cert, "cert.der"), ("pkey", key, "key.der"):
            subprocess.run(
                ["openssl", kind, "-in", source, "-outform", "der", "-out", name], check=True
            )
        Path("both.pem").write_text(Path(cert).read_text() + Path(key).read_text())
        forms = [
            f"cert={cert!r}, key={key!r}",
            f"cert={Path(cert).read_text()!r}, key={Path(key).read_bytes()!r}",
            "cert='cert.der', key=open('key.der', 'rb').read()",
            "cert='both.pem'",
            "encoder_ms=1000",
        ]
        start = f"start({broker.port}, 'localhost', ca={ca!r}, "
        steps = (f"{start}{form})\nshow(deliver(), encoder.error)\nlink.close()" for form in forms)
        with Listener(broker.url, ca_file=ca, cert_file=cert, key_file=key) as listener:
            (*accepted, refused), windows = run_with(listener, *steps)
    assert accepted == [[True, None]] * 4 and windows == [WINDOW] * 4
    assert not refused[0] and "client certificate" in refused[1]


def test_a_wrong_option_is_named():
    make_certificates(".")
    lock = "openssl pkey -in broker.key -aes128 -passout pass:x -out locked.key"
    subprocess.run(lock.split(), check=True)
    causes = {
        "keepalive=65536": "keepalive is from 0",
        "keepalive=1.5": "keepalive is from 0",
        "ca='absent.pem'": "ca is neither PEM text nor the name of a file",
        "ca=b'text'": "ca holds no certificate",
        "ca='ca.pem', tls=object()": "not both",
        "cert='broker.pem', key='broker.key'": "cert needs ca",
        "ca='ca.pem', key='broker.key'": "key needs cert",
        "ca='ca.pem', cert='broker.pem'": "key holds no private key",
        "ca='ca.pem', cert='broker.pem', key='locked.key'": "key is encrypted",
    }
    attempt = "try:\n    start(1, {})\nexcept ValueError as error:\n    show(str(error))"
    old_firmware = "sys.modules['tls'] = sys.modules['ssl'] = json"
    *errors, (old,) = run(*map(attempt.format, causes), old_firmware, attempt.format("ca='ca.pem'"))
    for cause, (error,) in zip(causes.values(), errors, strict=True):
        assert cause in error
    assert "1.22" in old
