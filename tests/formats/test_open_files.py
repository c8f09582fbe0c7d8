import gzip
import io
import tempfile
from pathlib import Path

import pytest

from chainsketch import FileError, Plan, Sketch
from helpers.support import sketch_of

SKETCH = sketch_of(Plan(32, 8), [1, 2], [3, 4])


class Trickle(io.RawIOBase):
    """Like an unbuffered pipe, it moves a few bytes at a time and cannot seek."""

    def __init__(self):
        self.data = bytearray()

    def readable(self):
        return True

    writable = readable

    def write(self, data):
        self.data += data[:7]
        return len(data[:7])

    def read(self, size):
        taken = bytes(self.data[: min(size, 7)])
        del self.data[: len(taken)]
        return taken


@pytest.mark.parametrize("saved", [SKETCH, SKETCH.plan], ids=["sketch", "plan"])
def test_an_open_file_gets_the_same_bytes_as_a_path_and_stays_open(saved):
    saved.save("file")
    memory, pipe = io.BytesIO(b"header"), Trickle()
    memory.seek(6)
    saved.save(memory)
    saved.save(pipe)
    assert memory.getvalue()[6:] == pipe.data == Path("file").read_bytes()
    memory.seek(6)
    assert type(saved).load(memory) == type(saved).load(pipe) == saved and not memory.closed
    with gzip.open("file.gz", "wb") as file:
        saved.save(file)
    with gzip.open("file.gz") as file:
        assert type(saved).load(file) == saved


def test_only_a_plan_takes_a_text_file():
    with tempfile.NamedTemporaryFile("w+", dir=".") as file:
        SKETCH.plan.save(file)
        file.seek(0)
        assert Plan.load(file) == SKETCH.plan
        for call in SKETCH.save, Sketch.load:
            with pytest.raises(FileError, match="text mode"):
                call(file)


def test_an_unusable_file_is_named():
    SKETCH.save("a.sketch")
    with open("a.sketch", "rb") as file, pytest.raises(FileError, match="not open for writing"):
        SKETCH.save(file)
    with pytest.raises(FileError, match=r"a\.sketch: it is closed"):
        Sketch.load(file)
    with pytest.raises(FileError, match="the open file is damaged"):
        Sketch.load(io.BytesIO(Path("a.sketch").read_bytes()[:-1]))
    with pytest.raises(FileError, match="a path or an open file, not NoneType"):
        Sketch.load(None)
