"""A source that fails reconnects or stops the listener, and oversized packets are never held."""

import contextlib
import os
import random
import socket

import pytest

from chainsketch import BoardError, Listener, Notice, Plan
from chainsketch.base.secrets import hide_passwords
from chainsketch.link import ports
from chainsketch.link.sources import base, broker, packets, serial_port
from helpers import wire
from helpers.broker import Client, Mosquitto, needs_mosquitto
from helpers.listening import events_until, poll_until
from helpers.support import cli, sketch_of, wait_until

SKETCH = sketch_of(Plan(8, 2), 7)


def fail_once(monkeypatch, owner, name, error):
    original = getattr(owner, name)

    def failing(*_):
        monkeypatch.setattr(owner, name, original)
        raise error

    monkeypatch.setattr(owner, name, failing)


def notice_with(listener, text):
    return events_until(listener, lambda event: isinstance(event, Notice) and text in event.message)


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    for kind in (base.Source, broker.Broker):
        monkeypatch.setattr(kind, "retry_seconds", 0.01)


@needs_mosquitto
def test_a_broker_is_reconnected_after_any_error(monkeypatch):
    with Mosquitto() as server, Listener(server.url) as listener, Client(server) as board:
        notice_with(listener, "listening")
        fail_once(monkeypatch, broker.Broker, "_new_client", RuntimeError("no client"))
        fail_once(monkeypatch, broker.Broker, "_receive", MemoryError())
        board.send(wire.frame(SKETCH))
        lost, retrying, _ = (each.message for each in notice_with(listener, "listening"))
        assert "(MemoryError); reconnecting" in lost and "RuntimeError: no client" in retrying
        board.send(wire.frame(SKETCH))
        assert next(listener.windows(60)).sketch == SKETCH


@pytest.mark.skipif(os.name != "posix", reason="it uses a pty")
def test_a_port_is_reopened_if_the_thread_that_reads_all_ports_fails(monkeypatch):
    board, device = os.openpty()
    with open(board, "wb", 0) as board, open(device), Listener(os.ttyname(device)) as listener:
        notice_with(listener, "listening")
        fail_once(monkeypatch, serial_port.PortPoller, "_round", MemoryError())
        assert "MemoryError" in notice_with(listener, "listening")[0].message
        board.write(wire.timed(SKETCH))
        assert next(listener.windows(60)).ended is not None


def test_a_thread_that_cannot_continue_is_down_at_once_and_stops_the_listener(monkeypatch):
    with Listener("loop://") as listener:
        poll_until(listener, lambda: listener.health[0].connected)
        fail_once(monkeypatch, base.Pace, "emptied", SystemExit())
        wait_until(lambda: not listener.health[0].connected)
        with pytest.raises(BoardError, match="cannot read loop:// any more: SystemExit"):
            poll_until(listener, lambda: False)


def test_a_silent_port_server_is_probed():
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = ports.open_port(f"socket://127.0.0.1:{server.getsockname()[1]}", ports.BAUD, 0)
        with contextlib.closing(port._socket) as connection:
            ports.keep_alive(port)
            assert connection.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)


def packet(body):
    length, header = len(body), b"\x30"
    while length >= 128:
        header, length = header + bytes([length & 127 | 128]), length >> 7
    return header + bytes([length]) + body


def test_packets_pass_unchanged_and_long_ones_are_cut_however_they_arrive():
    chance, most = random.Random(1), packets.MAX_PACKET_BYTES
    bodies = [chance.randbytes(size) for size in (0, 127, 128, most, most + 1, 5, 2**21 + 1, 0, 9)]
    stream, passed = memoryview(b"".join(map(packet, bodies))), b""

    def receive(size):
        nonlocal stream
        count = min(size, chance.choice((1, 2, 3, 50_000)))
        data, stream = stream[:count], stream[count:]
        return bytes(data)

    limiter = packets.PacketLimiter(receive)
    while stream or limiter.pending:
        with contextlib.suppress(BlockingIOError):
            passed += limiter.read(chance.choice((1, 10**9)))
        assert len(limiter._output) < most
    assert passed == b"".join(packet(body[:most]) for body in bodies)


@needs_mosquitto
def test_an_oversized_message_is_refused_unread_and_the_connection_stays(monkeypatch):
    sizes, receive = [], broker.Broker._receive
    monkeypatch.setattr(
        broker.Broker,
        "_receive",
        lambda *each: sizes.append(len(each[1].payload)) or receive(*each),
    )
    with Mosquitto() as server, Listener(server.url) as listener, Client(server) as board:
        board.send(bytes(3 * 10**6), board=2)
        board.send(wire.frame(SKETCH))
        _, notice, window = events_until(listener, lambda event: not isinstance(event, Notice))
    assert "board 00000002: it is too large" in notice.message and window.sketch == SKETCH
    assert max(sizes) < packets.MAX_PACKET_BYTES


@pytest.mark.parametrize(
    "url",
    [
        "tcp://me:hunter2@127.0.0.1:1",
        "socket://me:12hunter2@127.0.0.1:1",
        "ws+tls:/me:a@b/hunter2@127.0.0.1:1/a",
        "tcp://:open hunter2@127.0.0.1:1",
        "tcp://me@example.org:hunter2@127.0.0.1:1",
    ],
)
def test_a_password_is_hidden_whatever_the_scheme(url):
    hidden = hide_passwords(f"cannot read {url}: no such file")
    assert "hunter2" not in hidden and "***@127.0.0.1:1" in hidden


def test_a_message_without_a_password_is_unchanged():
    for text in ("mqtt://host:1883/a refused me@example.org", r"C:\a:b@c", "mqtt://me@host:1/a"):
        assert hide_passwords(text) == text


@pytest.mark.parametrize("command", ["info", "decode", "listen", "flash plan.json --port"])
def test_no_command_shows_the_password_of_a_mistaken_url(command):
    Plan(8, 2).save("plan.json")
    assert "hunter2" not in cli(*command.split(), "tcp://me:hunter2@127.0.0.1:1", ok=False)
