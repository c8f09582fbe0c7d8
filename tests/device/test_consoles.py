"""Consoles, streams and compilers that do not behave as a Pico's do. All but a socket are mocks."""

import re
import shutil
import socket
from pathlib import Path

import pytest

from chainsketch import Plan
from helpers.bench import Bench, Chips, Raised
from helpers.support import ROOT, needs_micropython, sketch_of

pytestmark = needs_micropython
PLAN = Plan(16, 32)
LONGEST_CALL_MS = 20
NATIVE = re.compile(r"@micropython\.(viper|native)")


@pytest.fixture
def bench():
    """With an interpreter of its own, which has not yet loaded the library."""
    with Chips() as chips:
        yield Bench(chips, PLAN)


def install(bench, kind, *arguments):
    bench.run(f"import consoles\nconsole = consoles.install(consoles.{kind}(cable), *{arguments})")


def start(bench, options=""):
    bench.run(f"import chainsketch\nencoder = chainsketch.Encoder(words, {options})")


def check_a_window(bench):
    assert bench.update([10], [13]) and bench.flush()
    assert bench.host.sketches == [sketch_of(PLAN, 10, 13)]


@pytest.mark.parametrize(
    "console",
    [
        ("Console", "esp8266"),
        ("Console", "zephyr"),
        ("Console", "esp32"),
        ("TinyUsb", "rp2"),
        ("TinyUsb", "renesas-ra", "PORTENTA C33 with RA6M5"),
    ],
    ids=" ".join,
)
def test_a_console_that_can_be_polled_carries_windows(bench, console):
    install(bench, *console)
    start(bench, "period_ms=500")
    assert bench.loop(2) == 0 and len(bench.host.windows) == 3
    bench.check_loops()


@pytest.mark.parametrize("way_out", ["ack=False", "stream=cable"])
@pytest.mark.parametrize(
    "console", [("NeverReadable", "renesas-ra"), ("AlwaysReadable", "zephyr")], ids=" ".join
)
def test_a_console_that_cannot_be_polled_is_refused_with_ways_out(bench, console, way_out):
    install(bench, *console)
    with pytest.raises(Raised, match=r"^ValueError .*stream=.*ack=False"):
        start(bench)
    start(bench, way_out)
    check_a_window(bench)


def test_a_working_zephyr_console_takes_a_second_encoder(bench):
    install(bench, "Console", "zephyr")
    for _ in range(2):
        start(bench)
        assert bench.flush()


def test_a_console_that_takes_only_text_is_refused_with_the_way_out(bench):
    install(bench, "Console", "nrf", "PCA10040", False)
    for options in ("", "ack=False"):
        with pytest.raises(Raised, match=r"^ValueError .*stream="):
            start(bench, options)
    start(bench, "stream=cable")
    check_a_window(bench)


def test_frames_stay_out_of_webrepl_and_text_does_not(bench):
    install(bench, "Mirrored", "esp32")
    start(bench)
    check_a_window(bench)
    assert bench.run("console.write(b'hello'); result = console.browser.decode()") == "hello"


@pytest.mark.parametrize("from_the_start", [False, True])
def test_a_usb_port_that_is_open_but_unread_holds_nothing_up(bench, from_the_start):
    install(bench, "TinyUsb", "rp2")
    if from_the_start:  # as the program before a soft reset left it
        bench.run("console.stalled = True; console.write(bytes(console.FIFO))")
    start(bench, "period_ms=500")
    bench.loop(1.2)
    assert bench.waited < 600 if from_the_start else not bench.waited  # one write shows the stall
    bench.run("console.stalled = True")
    assert bench.loop(10) <= LONGEST_CALL_MS and bench.waited < 500
    bench.run("console.read_again()")
    bench.check_loops()


def test_an_unread_usb_port_that_always_polls_writable_stalls_a_board_rarely(bench):
    install(bench, "Esp32Usb", "esp32")
    start(bench, "period_ms=500")
    bench.loop(1.2)
    bench.run("console.stalled = True")
    assert bench.loop(200, pause_ms=50) <= 500 and bench.waited <= 11 * 500
    bench.run("console.read_again()")
    bench.loop(33, pause_ms=50)
    bench.check_loops()


def test_a_blocking_socket_whose_peer_has_stalled_holds_nothing_up(bench):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        bench.run(f"""
            import socket
            peer = socket.socket()
            peer.connect(socket.getaddrinfo(*{server.getsockname()})[0][-1])
            peer.setblocking(False)
            while peer.write(bytes(65536)):
                pass
            peer.settimeout(5)  # so that a write that blocks fails this test, and does not hang it
        """)
        start(bench, "stream=peer, period_ms=100")
        bench.loop(3)
        assert not bench.poll(1, 1)
        bench.run("""
            try:
                peer.recv(1)
            except OSError as error:
                import errno
                assert error.errno == errno.EAGAIN, "the socket still blocks"
        """)


def test_however_little_room_there_is_for_native_code_the_encoder_works():
    """An ESP8266's compiler raises MemoryError once its few hundred bytes for that are full."""
    library = Path(shutil.copytree(ROOT / "device" / "lib", "lib")).absolute()
    native = [path for path in library.rglob("*.py") if NATIVE.search(path.read_text())]
    for path in native:
        path.write_text("compile_native()\n" + path.read_text())
    kernels = []
    for room in range(len(native) + 1):
        with Chips(library) as chips:
            bench = Bench(chips, PLAN)
            bench.run(f"""
                import builtins
                room = [None] * {room}
                def compile_native():
                    if not room:
                        raise MemoryError("memory allocation failed for native code")
                    room.pop()
                builtins.compile_native = compile_native
            """)
            start(bench, "stream=cable, fastest='viper'")
            check_a_window(bench)
            kernel, notes = bench.run("result = encoder.kernel.name, encoder.notes")
        assert kernel == "viper" or "no room" in notes[0]
        kernels.append(kernel)
    assert (kernels[0], kernels[-1]) == ("portable", "viper")
