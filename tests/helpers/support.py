"""What the tests share."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from chainsketch import Sketch
from chainsketch.planning import evaluation
from chainsketch.readers import Updates
from chainsketch.simulation import runtimes

ROOT = Path(__file__).resolve().parents[2]
BOARD = ROOT / "tests" / "helpers" / "board"
CLI = [sys.executable, "-m", "chainsketch"]
IN_CI = bool(os.environ.get("CHAINSKETCH_CI"))

needs_micropython = pytest.mark.skipif(
    not IN_CI and runtimes.micropython() is None, reason="there is no MicroPython for this system"
)


def data(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip("the real data is not in ../shared/data")
    return path


def real_signal(plan, name, minus=None):
    """A file's totals, or those of one file less another."""
    keys, values = [], []
    for sign, each in ((1, name), (-1, minus)):
        for batch in Updates(plan, data(each)) if each else ():
            keys.append(batch.keys)
            ones = np.ones(len(batch.keys), int)
            values.append(sign * (ones if batch.units is None else batch.units))
    return evaluation.totals(np.concatenate(keys), np.concatenate(values))


def sketch_of(plan, keys, values=None):
    sketch = Sketch(plan)
    sketch.update(keys, values)
    return sketch


def sparse(seed, bits, count, kind="random"):
    random = np.random.default_rng(seed)
    keys = evaluation.distinct_keys(random, bits, count)
    values = random.choice((-1, 1), count) * random.integers(1, 10**6, count)
    if kind == "consecutive":
        keys = np.arange(count, dtype=np.uint64) + keys[0] // np.uint64(2)
    return keys, {"signs": np.sign(values), "equal": np.ones(count, int)}.get(kind, values)


def power_law(seed, bits, count):
    keys, values = sparse(seed, bits, count)
    return keys, np.sign(values) * (10**6 // np.arange(1, count + 1))


def as_dict(keys, values):
    return dict(zip(np.asarray(keys).tolist(), np.asarray(values).tolist(), strict=True))


def found(result):
    return result.to_dict()


def cli(*arguments, ok=True, **options):
    """Run a command. One that is to fail must do so with one line, which is returned."""
    done = subprocess.run([*CLI, *map(str, arguments)], capture_output=True, timeout=120, **options)
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert (done.returncode == 0) == ok, done.stderr
    assert "Traceback" not in done.stderr
    if ok:
        return done
    assert done.stdout == "" and done.stderr.splitlines()[-1].startswith("chainsketch: error: ")
    return done.stderr.splitlines()[-1]


def micropython(*arguments, library=ROOT / "device" / "lib", heap="2M"):
    """The arguments of Popen that start MicroPython with the device library."""
    return {
        "args": [*runtimes.micropython(), "-X", f"heapsize={heap}", *map(str, arguments)],
        "env": os.environ | {"MICROPYPATH": f"{library}:{BOARD}:.frozen"},
    }


def installed(modules, folder="lib"):
    """The folder, once it has these sources."""
    for name, text in modules.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text(text)
    return Path(folder).absolute()


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.01)
