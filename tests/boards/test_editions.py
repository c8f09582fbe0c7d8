"""The library as `flash` builds it, in 32-bit MicroPython: its heap, its disk and its faults."""

import collections
import os
import subprocess
from pathlib import Path

import pytest

import emulators
from chainsketch import Listener, Plan, Window
from chainsketch.boards import building, editions, library
from chainsketch.boards.editions import Edition
from chainsketch.boards.firmware import Firmware
from chainsketch.simulation import runtimes
from helpers import wire
from helpers.bench import Bench, Chips, Raised
from helpers.broker import Mosquitto, needs_mosquitto
from helpers.listening import poll_until
from helpers.schedule import LeanSchedule, Schedule
from helpers.support import IN_CI, micropython, sketch_of

INTERPRETER = emulators.CACHE / "micropython32"
pytestmark = pytest.mark.skipif(
    not IN_CI and not INTERPRETER.exists(), reason="run tools/cores unix32"
)
SCHEDULES = int(os.environ.get("CHAINSKETCH_SCHEDULES", "200")) // 8
X86 = 0x706  # the interpreter's .mpy format, for which there is no native module
BUILDS = {
    "package": (Edition.PACKAGE, Firmware(True, 230_000, "", X86), True, "window", False, 16),
    "package as source": (Edition.PACKAGE, Firmware(True, 230_000, "", 0)),
    "tight package": (Edition.PACKAGE, Firmware(True, 33_000, "", X86)),
    "small": (Edition.SMALL, Firmware(False, 17_000, "", X86)),
    "small as source": (Edition.SMALL, Firmware(False, 30_000, "", 0)),
    "small disk": (Edition.SMALL, Firmware(False, 60_000, None, 0)),
}


class PackageSchedule(Schedule):
    def boot_options(self):
        return super().boot_options() | {
            "kernel": self.chance.choice(("viper",) * 7 + ("portable",))
        }


class SmallSchedule(LeanSchedule):
    """The small build streams in every mode."""

    def choose_board(self, seed):
        super().choose_board(seed)
        self.mode, self.narrow, self.frame_size = "stream", False, None
        self.options["mode"] = self.chance.choice(("stream", "window"))
        self.options.setdefault("queue", 0)

    def boot_options(self):
        return {}


@pytest.fixture(autouse=True)
def in_32_bits(monkeypatch):
    monkeypatch.setenv(runtimes.VARIABLE, str(INTERPRETER))


def install(build):
    for path, data in editions.files(*BUILDS[build]).items():
        Path("lib", path).parent.mkdir(parents=True, exist_ok=True)
        Path("lib", path).write_bytes(data)
    return Path("lib").absolute()


@pytest.mark.parametrize("build", BUILDS)
def test_no_fault_schedule_gives_a_silently_wrong_window(build):
    kind = PackageSchedule if BUILDS[build][0] is Edition.PACKAGE else SmallSchedule
    first, met = SCHEDULES * list(BUILDS).index(build), collections.Counter()
    count = SCHEDULES if build in ("package", "small") else SCHEDULES // 4  # others differ in form
    with Chips(install(build)) as chips:
        for seed in range(first, first + count):
            try:
                met.update(kind(chips, seed).run())
            except (AssertionError, Raised) as error:
                raise AssertionError(f"schedule {seed}: {error}") from error
    assert met["whole"] > met["incomplete"] > 0


@pytest.mark.parametrize("build", [name for name in BUILDS if not name.startswith("package")])
def test_a_build_runs_in_the_heap_that_it_is_made_for(build):
    plan, folder = Plan(29, 32), install(build)
    options = {"mode": "stream", "ack": False, "fastest": "portable", "lean": True}
    (folder / library.PLAN_MODULE).write_text(library.plan_module(plan, **options))
    Path("program.py").write_text(
        "import chainsketch\ne = chainsketch.Encoder()\n"
        "e.update(e.last_key, -3)\ne.update_many([1, b'\\x02'])\ne.poll()\ne.flush()"
    )
    heap = BUILDS[build][1].heap + 2000  # for the collector's tables and the program
    sent = subprocess.check_output(**micropython("program.py", library=folder, heap=heap))
    assert [each.sketch for each in wire.windows(sent)] == [
        sketch_of(plan, [2**29 - 1, 1, 2], [-3, 1, 1])
    ]


def test_the_build_for_a_microbit_v2_leaves_4_of_its_20_kb_of_disk_free():
    """A file takes chunks of 128 bytes, which hold 126 each of its name and its contents."""
    chunks = [
        (len(data) + 40) // 126 + 1 for data in editions.files(*BUILDS["small disk"]).values()
    ]
    assert 128 * sum(chunks) <= 16 * 1024


@pytest.mark.parametrize("build", ["small", "small disk"])
def test_the_small_build_scans_and_refuses_what_it_lacks(build):
    plan = Plan(16, 2, profile="uniform")
    with Chips(install(build)) as chips:
        bench = Bench(chips, plan)
        with pytest.raises(Raised, match="ValueError a lean encoder takes no state"):
            bench.boot(woke=True)
        with pytest.raises(Raised, match=r"ValueError .*only the portable kernel"):
            bench.boot(kernel="viper")
        bench.boot(mode="scan")
        with pytest.raises(Raised, match="not installed"):
            bench.save()
        assert bench.scan([5], [2], False)
    assert bench.host.sketches == [sketch_of(plan, 5, 2)]


@pytest.mark.parametrize("build", BUILDS)
def test_the_documented_names_survive_the_build(build):
    with Chips(install(build)) as chips:
        bench = Bench(chips, Plan(16, 4))
        bench.boot(queue=2)
        bench.run("""
            import chainsketch
            assert encoder.update(key=1, value=2) and encoder.queue.put(key=1, value=3)
            assert encoder.update_many(keys=[1, 2], values=[4, 5], start=0, stop=1)
            assert encoder.flush(wait=True, last=False) and encoder.error is None
            assert chainsketch.key(text="a", bits=16) <= encoder.last_key == 65535
            chainsketch.__version__, encoder.kernel.name, encoder.notes, encoder.lean
        """)
        if BUILDS[build][0] is Edition.PACKAGE:
            bench.run("from chainsketch.link import Link\nassert Link is chainsketch.Link")
        assert bench.run("import micropython\nresult = micropython.opt_level()") == 0
    assert bench.host.sketches == [sketch_of(bench.plan, 1, 9)]


@needs_mosquitto
def test_the_built_mqtt_link_delivers_over_tls(monkeypatch):
    monkeypatch.delenv(runtimes.VARIABLE)  # the 32-bit interpreter has no TLS
    plan, folder = Plan(16, 4), install("package")
    with Mosquitto(tls=True) as broker, Listener(broker.url, ca_file=broker.ca_file) as listener:
        code = f"""
import chainsketch
from chainsketch.mqtt import MqttLink
link = MqttLink("localhost", "fleet", port={broker.port}, ca={str(broker.ca_file)!r})
encoder = chainsketch.Encoder({plan.words}, link=link, board=1, kernel="portable")
assert encoder.update(7) and encoder.flush() and link.error is None
link.close()
"""
        with subprocess.Popen(**micropython("-c", code, library=folder)) as board:
            events = poll_until(listener, lambda: board.poll() is not None)
    assert board.returncode == 0
    assert [each.sketch for each in events if isinstance(each, Window)] == [sketch_of(plan, 7)]


def test_micropython_1_19_gets_source():
    paths = editions.files(Edition.PACKAGE, Firmware(True, 228_000, "", 0x406))
    assert {Path(path).suffix for path in paths} == {".py"}


def test_uninstall_knows_every_file_of_every_build():
    built = {path for build in BUILDS.values() for path in editions.files(*build)}
    assert {path.replace(".mpy", ".py") for path in built} <= building.paths()
