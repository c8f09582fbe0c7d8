"""Write shared/vectors from the reference: python tools/vectors.py"""

from __future__ import annotations

import itertools
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

SHARED = Path(__file__).resolve().parents[1] / "shared"
sys.path.insert(0, str(SHARED))

import reference  # noqa: E402
from reference import P, Plan, Update  # noqa: E402

COMPACT, PAPER, EXACT, POWERSUM, UNIFORM = range(5)
VALUES = (1, -1, 2**31 - 1, -(2**31), 2**30, -(2**30) - 1, 255, -70000, 0, 3)
Case = tuple[str, list[int], list[Update]]


def words(
    profile: int, bits: int, seed: int, *passes: tuple[int, ...], basis: int = 0, spikes: int = 4
) -> list[int]:
    version = 1 if profile <= EXACT else 2
    return [version, profile, bits, spikes, seed, basis, 1, 0, *itertools.chain(*passes)]


def edge_updates(plan: list[int]) -> list[Update]:
    """Edge keys, and the keys that scramble to edges, since the polynomial sees those."""
    bits, seed = plan[2], plan[4]
    edges = [0, 1, 2**30, P - 1, P, 2**31, 2**32 - 1, 2**32, 2**60, 2**bits - 1]
    keys = sorted({key for key in edges if key < 2**bits})
    keys += [reference.unscramble(seed, bits, x) for x in (0, min(P, 2**bits - 2), 2**bits - 1)]
    values = [max(value, -P) for value in VALUES] if plan[5] else VALUES
    return list(zip([*keys, keys[0]], itertools.cycle(values)))


def linear_rejections() -> Case:
    """A polynomial of degree 1 can be solved for the keys that give any evaluation."""
    for seed in itertools.count():
        slope, offset = (reference.word(seed, reference.ATTEMPTS, i) >> 1 for i in (2, 3))
        limit = P - P % 5
        points = [(g - offset) * pow(slope, -1, P) % P for g in (P - 1, limit, limit - 1, 0)]
        if max(points) < 2**30:
            break
    keys = [reference.unscramble(seed, 30, x) for x in points]
    updates = list(zip([7, *keys, 8], (5, 1, -2, 3, -4, 6), strict=True))
    return "rejection, at its limits", words(COMPACT, 30, seed, (2, 10, 2, 4, 0)), updates


def searched_rejections() -> Case:
    """With many buckets, rejections are common enough to find."""
    buckets = max(range(60000, 60100), key=lambda count: P % count)
    plan = words(COMPACT, 32, 5, (1, buckets, 4, 4, 0))

    def rejected(key: int) -> bool:
        x = reference.scramble(5, 32, key)
        return reference.polynomial(5, reference.ATTEMPTS, 4, x) >= P - P % buckets

    keys = itertools.islice(filter(rejected, itertools.count()), 2)
    return "rejection, 4 coefficients", plan, [(key, -9) for key in keys]


def cases() -> Iterator[Case]:
    gauge = (1, 4, 4, 4, 1)
    for name, plan in {
        "compact, 1 bit": words(COMPACT, 1, 0, (4, 4, 4, 4, 0)),
        "compact, 29 bits": words(COMPACT, 29, 1, (4, 16, 4, 4, 0)),
        "compact, 32 bits": words(COMPACT, 32, 2**32 - 1, (4, 22, 4, 4, 0)),
        "compact, 64 bits": words(COMPACT, 64, 2**31, (4, 13, 4, 4, 0)),
        "paper, 31 bits": words(PAPER, 31, 7, (3, 15, 9, 4, 0), (6, 14, 2, 1, 0)),
        "exact, 32 bits": words(EXACT, 32, 3, (5, 23, 4, 4, 0), gauge),
        "exact, 48 bits": words(EXACT, 48, 4, (4, 16, 4, 4, 0), gauge),
        "differences, 32 bits": words(COMPACT, 32, 8, (2, 7, 4, 4, 0), basis=1),
        "Haar, 5 bits": words(COMPACT, 5, 9, (2, 16, 4, 4, 0), basis=2),
    }.items():
        yield name, plan, edge_updates(plan)
    yield linear_rejections()
    yield searched_rejections()


def powersum(bits: int, seed: int, sums: int, basis: int = 0) -> list[int]:
    rows = -(-(sums + 6) // 6) if bits <= 32 else -(-(sums + 1) // 3)
    return words(POWERSUM, bits, seed, (rows, rows, sums, 4, 0), basis=basis)


def proved_cases() -> Iterator[Case]:
    for name, plan in {
        "powersum, 1 bit": powersum(1, 0, 9),
        "powersum, 31 bits": powersum(31, 1, 12),
        "powersum, 32 bits": powersum(32, 2**32 - 1, 9),
        "powersum, 33 bits": powersum(33, 2, 11),
        "powersum, 60 bits": powersum(60, 2**31, 9),
        "powersum of differences, 16 bits": powersum(16, 3, 11, basis=1),
        "uniform, 8 bits": words(UNIFORM, 8, 4, (15, 15 * 17, 2, 4, 0)),
        "uniform, 32 bits": words(UNIFORM, 32, 5, (23, 23 * 29, 7, 1, 0), spikes=1),
        "uniform, 64 bits": words(UNIFORM, 64, 6, (43, 43 * 43, 12, 1, 0), spikes=1),
    }.items():
        updates = edge_updates(plan)
        yield name, plan, updates[-3:] if plan[1] == UNIFORM and plan[2] > 8 else updates
    top = [reference.unscramble(7, 32, x) for x in range(reference.NARROW_PRIME - 1, 2**32)]
    updates = list(zip([*top, *top], itertools.cycle(VALUES[:7])))
    yield "powersum, keys around the prime", powersum(32, 7, 9), updates
    for bits in (32, 60):
        updates = [(5, P), (9, -1), (5, -P), (9, 1), (6, P - 2), (6, P - 1)]
        yield f"powersum, {bits} bits that cancel", powersum(bits, 8, 9), updates[:4]
        yield f"powersum, {bits} bits that add to 2^32 - 5", powersum(bits, 8, 9), updates[4:]


def sketch_vector(name: str, plan_words: list[int], updates: list[Update]) -> dict[str, Any]:
    plan = Plan(plan_words)
    steps = [
        {
            "key": key,
            "value": value,
            "scrambled": reference.scramble(plan.seed, plan.bits, key),
            "rows": reference.rows_of(plan, key),
        }
        for key, value in updates
    ]
    counters = {n: row for n, row in enumerate(reference.sketch(plan, updates)) if any(row)}
    return {"name": name, "plan": plan_words, "updates": steps, "counters": counters}


def frame_vectors() -> Iterator[dict[str, Any]]:
    plan = words(COMPACT, 3, 1, (2, 4, 4, 4, 0))
    identity = [2**32 - 1, 0x12345678, len(plan), *plan]
    for name, records, trailer in (
        ("an empty window", [], [0, 0, 0, 0, 4, 0, 1]),
        ("rows", [2, 63, -64, 64, -65, 4, P, -P - 1, 8191, -8192], [2**30, 3, 1, 1, 3, 0, 4]),
        ("a streamed update", [0, -5, 0, -5, -5, 7], [1, 0, 0, 0, 4, 2, 11]),
        ("a wake's only window", [], [0, 0, 0, 0, 4, 0, 1 + 32 + 64]),
        ("part of a row, late", [4, 9, -9, 0, 0], [7, 2, 0, 1, 3, 0, 128 + 256]),
        ("a timed window", [2, 5, 5, 0, 5], [3, 1, 0, 0, 4, 0, 1, 1000, 7]),
        ("the same frame, sent again", [2, 5, 5, 0, 5], [3, 1, 0, 0, 4, 0, 1, 1000, 90000]),
        ("a window of unknown times", [], [0, 0, 0, 0, 4, 0, 1 + 32, 2**30 - 1, 2**30 - 1]),
    ):
        prefix = [3 if len(trailer) == 9 else 2 if trailer[-1] >= 32 else 1, *identity]
        frame = reference.frame(prefix + records + trailer)
        yield {
            "name": name,
            "words": prefix + records + trailer,
            "bytes": frame.hex(),
            "acknowledgement": reference.acknowledgement(frame).decode(),
            "refusal": reference.refusal(frame).decode(),
        }


def seed_vectors() -> Iterator[dict[str, Any]]:
    for seed, stream, index in itertools.product((0, 1, 2**32 - 1), (0, 16, 16399), (0, 70000)):
        word = reference.word(seed, stream, index)
        yield {"seed": seed, "stream": stream, "index": index, "word": word}


def contents() -> dict[str, str]:
    """Each file's text, with one case a line."""
    found = {
        "words.json": seed_vectors(),
        "sketches.json": itertools.starmap(sketch_vector, cases()),
        "proved.json": itertools.starmap(sketch_vector, proved_cases()),
        "frames.json": frame_vectors(),
    }
    head = '{"version": 1, "made_by": "python tools/vectors.py", "cases": [\n'
    return {
        name: head + ",\n".join(map(json.dumps, each)) + "\n]}\n" for name, each in found.items()
    }


if __name__ == "__main__":
    for file_name, text in contents().items():
        (SHARED / "vectors" / file_name).write_text(text, encoding="ascii", newline="\n")
