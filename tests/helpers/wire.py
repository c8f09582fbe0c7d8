"""Frames made by the reference, and windows made from frames."""

import reference
from chainsketch.link.assembler import Assembler
from chainsketch.link.frames import Flag, Frame, Parser


def frame_words(sketch, window=0, board=1, boot=1, sequence=0, rows=None, flags=Flag.END):
    plan, rows = sketch.plan, rows or range(sketch.plan.rows)
    plain = reference.Plan(plan.words)
    words = [1, board, boot, len(plan.words), *plan.words]
    for row in rows:
        if sketch.counters[row].any():
            words += [2 * row, *reference.board_words(plain, sketch.counters[row].tolist())]
    return [*words, window, sequence, 0, rows.start, rows.stop, 0, flags]


def frame(sketch, *arguments, **options):
    return reference.frame(frame_words(sketch, *arguments, **options))


UNKNOWN = 2**30 - 1


def timed(sketch, window=0, length=1000, age=0, **options):
    """A window's last frame in version 3. The times are in milliseconds."""
    return reference.frame([3, *frame_words(sketch, window, **options)[1:], length, age])


def parts(sketch, count, **options):
    """One window as several frames."""
    cuts = [sketch.plan.rows * i // count for i in range(count + 1)]
    return [
        frame(sketch, sequence=i, rows=range(*cuts[i : i + 2]), flags=i == count - 1, **options)
        for i in range(count)
    ]


def windows(data):
    assembler = Assembler()
    frames = [item for item in Parser().feed(data) if isinstance(item, Frame)]
    ended = [w for each in frames for step in assembler.accept(each, 0) for w in step.windows]
    return ended + assembler.finish()
