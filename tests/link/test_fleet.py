"""Boards in MicroPython, a real broker and a listener."""

import contextlib
import itertools
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from chainsketch import Faults, Hardware, InputError, Listener, Plan, Recording, Simulator
from chainsketch.link.address import PASSWORD_VARIABLE
from helpers import wire
from helpers.broker import Client, Mosquitto, make_certificates, needs_mosquitto
from helpers.listening import poll_until
from helpers.proxy import Proxy
from helpers.support import (
    CLI,
    ROOT,
    cli,
    found,
    micropython,
    needs_micropython,
    sketch_of,
    sparse,
    wait_until,
)

pytestmark = [needs_micropython, needs_mosquitto]
PLAN = Plan(32, 8)
SIGNAL = sparse(1, 32, 100)
SKETCH = sketch_of(PLAN, *SIGNAL)
TERMINATE = subprocess.Popen.terminate  # which lets `simulate` stop its board
# An ESP32's Wi-Fi after a soft reset that came while it was joining.
STILL_JOINING = """
STA_IF = 0
class WLAN:
    joining = True
    __init__ = active = isconnected = lambda *_: None
    def disconnect(self):
        self.joining = False
    def connect(self, *_):
        if self.joining:
            raise OSError("Wifi Internal Error")
"""
MANUAL = ROOT / "docs" / "fleets.md"


def manual_blocks(language):
    """Those that need a broker, which test_docs.py leaves to these tests."""
    return re.findall(rf"```{language} with-broker\n(.*?)```", MANUAL.read_text("utf-8"), re.S)


def take(listener, count=1):
    return [window.sketch for window in itertools.islice(listener.windows(60), count)]


@contextlib.contextmanager
def running(stop=subprocess.Popen.kill, **arguments):
    with subprocess.Popen(**arguments) as process:
        try:
            yield process
        finally:
            stop(process)


def program(port, body, options=""):
    """A board with `link` and `encoder`, which has ended a window of key 7."""
    Path("main.py").write_text(
        "import time, chainsketch\nfrom chainsketch.mqtt import MqttLink\n"
        f"link = MqttLink('127.0.0.1', 'fleet', port={port}, {options})\n"
        f"encoder = chainsketch.Encoder({PLAN.words}, link=link, board=1)\n"
        f"encoder.update(7)\nencoder.flush(wait=False)\n{body}\n"
    )
    return running(**micropython("main.py"), stdout=subprocess.PIPE, text=True)


def test_the_total_is_exact_after_kills_cuts_repeats_and_retained_messages():
    signals = [sparse(seed, 32, 100) for seed in range(6)]
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(Mosquitto())
        network = stack.enter_context(Proxy(broker, repeat=0.3, retain=0.3, cut=0.02))
        boards = [
            stack.enter_context(Simulator(PLAN, mode, board=number, broker=network.url))
            for number, mode in enumerate(("window", "window", "stream", "scan"))
        ]
        for board, (number, signal) in itertools.product(boards, enumerate(signals)):
            board.send(*signal, last=number == len(signals) - 1)
        listen = {"args": [*CLI, "listen", network.url, "-o", "run.db"], "stdout": subprocess.PIPE}
        for kills_broker in (False, True, False):
            with running(**listen) as listener:
                assert listener.stdout.readline()
                if kills_broker:
                    broker.restart()
                    assert listener.stdout.readline()
        with running(**listen):
            wait_until(lambda: not any(board.running for board in boards), 180)
    assert all(network.counts[name] for name in ("cut", "repeated", "retained"))
    with Recording("run.db") as recording:
        for board in range(len(boards)):
            recorded = [window.sketch for window in recording.windows(f"{board:08x}")]
            assert recorded == [sketch_of(PLAN, *signal) for signal in signals]


def test_the_total_is_exact_with_a_second_of_delay_while_updates_continue():
    body = (
        "count = 1\n"
        "while encoder.sender.delivered < 2:\n"
        "    count += encoder.update(7)\n"
        "    encoder.flush(wait=False)\n"
        "    time.sleep_ms(2)\n"
        "while not encoder.flush(last=True): pass\n"
        "print(count)"
    )
    with (
        Mosquitto() as broker,
        Proxy(broker, delay=1) as network,
        Listener(broker.url, "run.db") as listener,
        program(network.port, body) as board,
    ):
        poll_until(listener, lambda: board.poll() is not None)
        count = int(board.stdout.read())
    with Recording("run.db") as recording:
        assert count > 100 and recording.sketch() == sketch_of(PLAN, 7, count)


@pytest.mark.parametrize("most", [250, 2048])
def test_frames_take_the_size_that_the_link_allows(most):
    body = "encoder.update_many(range(200))\nwhile not encoder.flush(last=True): pass"
    with (
        Mosquitto() as broker,
        Client(broker, "fleet/+/frames") as watcher,
        Listener(broker.url) as listener,
        program(broker.port, body, f"max_frame={most}"),
    ):
        assert sum(take(listener, 2)) == sketch_of(PLAN, [7, *range(200)])
        mark = "fleet/mark/frames", b"the watcher has every frame once it has this"
        watcher.publish(*mark)
        sizes = [len(frame) for _, frame in iter(watcher.receive, mark)]
    assert most / 2 < max(sizes) <= most and sum(sizes) > max(most, 1024)


def test_a_board_checks_the_brokers_certificate():
    make_certificates(".")
    with Mosquitto(tls=True) as broker, Listener(broker.url, ca_file=broker.ca_file) as listener:
        by_number = broker.url.replace("localhost", "127.0.0.1")
        for url, ca_file in (broker.url, "ca.pem"), (by_number, broker.ca_file):
            with Simulator(PLAN, broker=url, ca_file=ca_file) as board:
                board.send([1])
                wait_until(lambda: "certificate" in (board.broker_error or ""))
        Path("both.pem").write_text(Path("ca.pem").read_text() + broker.ca_file.read_text())
        with Simulator(PLAN, broker=broker.url, ca_file="both.pem") as board:
            board.send(*SIGNAL)
            assert take(listener) == [SKETCH]


def test_the_manuals_access_list_keeps_boards_apart(monkeypatch):
    configuration, access_list = manual_blocks("conf")
    placed = ("listener", "password_file", "acl_file")  # the fixture has its own port and paths
    lines = configuration.splitlines()
    assert {line.split()[0] for line in lines} >= set(placed)
    settings = "\n".join(line for line in lines if not line.startswith(placed))
    users = dict.fromkeys(("listener", "00000001", "00000002"), "word")
    monkeypatch.setenv(PASSWORD_VARIABLE, "word")
    with (
        Mosquitto(users, access_list, settings=settings) as broker,
        Listener(broker.url.replace("//", "//listener@")) as listener,
        Client(broker, "fleet/#", "00000002", "word") as second,
        Simulator(PLAN, broker=broker.url.replace("//", "//00000001@")) as first,
    ):
        for topic in (1, 2):
            second.send(wire.frame(sketch_of(PLAN, 9), board=1), topic)
        first.send(*SIGNAL)
        assert take(listener) == [SKETCH]
        assert listener.health[0].damaged == 1  # the broker stopped the other
        second.send(wire.frame(sketch_of(PLAN, 9), board=2), 2)
        assert take(listener) == [sketch_of(PLAN, 9)]
        assert second.receive()[0] == "fleet/00000002/acks"  # and it has heard nothing of the first


def test_the_manuals_commands_run():
    PLAN.save("plan.json")
    Path("traffic.csv").write_text("key,value\n1,5\n")
    with Mosquitto() as broker:
        simulate, listen, one, two, decode = (
            [*CLI, *line.replace("mqtt://localhost/fleet", broker.url).rstrip(" &").split()[1:]]
            for line in "".join(manual_blocks("sh")).splitlines()
        )
        with running(TERMINATE, args=simulate):
            heard = subprocess.check_output([*listen, "--windows", "1"], timeout=60)
        assert json.loads(heard)["board"] == "0000002a"
        with contextlib.ExitStack() as stack:
            listeners = [
                stack.enter_context(running(args=each, stderr=subprocess.PIPE))
                for each in (one, two)
            ]
            assert all(b"listening" in each.stderr.readline() for each in listeners)
            boards = stack.enter_context(Client(broker))
            for board in range(8):
                boards.send(wire.frame(sketch_of(PLAN, 9, 100), board=board), board)
                boards.receive()
    assert b" 800" in subprocess.check_output(decode, timeout=60)


def test_the_manuals_board_program_publishes():
    (code,) = manual_blocks("python")
    with (
        Mosquitto({"00000001": "secret"}) as broker,
        Client(broker, "fleet/+/frames", "00000001", "secret") as watcher,
    ):
        local = f"MqttLink('127.0.0.1', port={broker.port}, prefix="
        code, count = re.subn(r'MqttLink\("[\d.]+", ', local, code)
        assert count == 1
        Path("main.py").write_text(code + "while not encoder.flush(): pass\n")
        with Simulator(PLAN, program="main.py", heap=2**17):
            assert watcher.receive()[0] == "fleet/00000001/frames"


def test_simulate_publishes_or_says_why_it_cannot(monkeypatch):
    PLAN.save("plan.json")
    Path("a.csv").write_text("key,value\n1,5\n2,6\n")
    Path("right").write_text("hunter2\n")
    monkeypatch.setenv(PASSWORD_VARIABLE, "hunter3")
    with Mosquitto({"me": "hunter2"}) as broker:
        url = broker.url.replace("//", "//me@")
        simulate = ["simulate", "plan.json", "a.csv", "--broker", url]
        assert "leave out -o" in cli(*simulate, "-o", "a.sketch", ok=False)
        with running(TERMINATE, args=[*CLI, *simulate], stderr=subprocess.PIPE, text=True) as board:
            said = [board.stderr.readline() for _ in range(3)]
        assert "refused user me or its password" in said[2] and "hunter" not in "".join(said)
        with running(TERMINATE, args=[*CLI, *simulate, "--password-file", "right"]):
            heard = cli("listen", url, "--password-file", "right", "--windows", 1).stdout
    assert [spike["value"] for spike in json.loads(heard)["spikes"]] == [6, 5]


def test_a_simulated_boards_password_need_not_be_text():
    Path("password").write_bytes(b"a\0\xe4")
    with (
        Mosquitto() as broker,
        Listener(broker.url) as listener,
        Simulator(
            PLAN, broker=broker.url.replace("//", "//me@"), password_file="password"
        ) as board,
    ):
        board.send(*SIGNAL)
        assert take(listener) == [SKETCH]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"faults": Faults(drop=0.1)}, "only to a cable"),
        ({"runtime": "cpython"}, "needs MicroPython"),
        ({"broker": "mqtts://127.0.0.1:1/a"}, "no CAs of its own"),
        ({"broker": None, "ca_file": "ca.pem"}, "is for a broker"),
    ],
)
def test_what_a_simulated_board_cannot_do_with_a_broker_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Simulator(PLAN, **{"broker": "mqtt://127.0.0.1:1/a"} | options)


def test_the_esp32_example_delivers_its_readings_after_a_soft_reset(monkeypatch):
    Path("board").mkdir()
    example = shutil.copy(ROOT / "device/examples/esp32_mqtt.py", "board")
    cli(*re.search(r"chainsketch (plan .*)", Path(example).read_text())[1].split())
    Path("board/network.py").write_text(STILL_JOINING)
    steady = Hardware(adc={34: 1000})
    monkeypatch.setenv(PASSWORD_VARIABLE, "word")
    with Mosquitto({"00000001": "word"}) as broker:
        Path("board/settings.py").write_text(  # the test's broker is not on the standard port
            "SSID = WIFI_PASSWORD = MQTT_PASSWORD = 'word'\nBROKER = '127.0.0.1'\n"
            "from chainsketch import mqtt\nfrom chainsketch.links import tcp\n"
            f"mqtt.Connection = lambda host, _, tls: tcp.Connection(host, {broker.port}, tls)\n"
        )
        with (
            Simulator(Plan.load("plan.json"), program=example, hardware=steady, heap=2**17),
            Listener(broker.url.replace("//", "//00000001@")) as listener,
        ):
            assert set(found(take(listener)[0].decode())) == {1000}
