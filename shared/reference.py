"""The specs in this folder as slow, plain Python. Every fast path is tested against it."""

from __future__ import annotations

import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from math import prod
from statistics import median_low
from typing import NamedTuple

P = 2**31 - 1
Q = 2**61 - 1
NARROW_PRIME = 2**32 - 5
ATTEMPTS = 16
EXACT, POWERSUM, UNIFORM = 2, 3, 4
DIFFERENCE, HAAR = 1, 2

Update = tuple[int, int]


class Trial(NamedTuple):
    number: int
    first_row: int
    buckets: int
    independence: int
    taper: int


class Pass(NamedTuple):
    spikes: int
    trials: list[Trial]


class Plan:
    """A plan, read from its words (sketch.md)."""

    def __init__(self, words: Sequence[int]) -> None:
        _, self.profile, self.bits, self.spikes, self.seed, self.basis = words[:6]
        self.passes: list[Pass] = []
        self.trials: list[Trial] = []
        self.rows = 0
        for at in range(8, len(words), 5):
            trials, rows, independence, spikes, taper = words[at : at + 5]
            for place in range(trials):
                buckets = (rows + place) // trials
                self.trials.append(Trial(len(self.trials), self.rows, buckets, independence, taper))
                self.rows += buckets
            self.passes.append(Pass(spikes, self.trials[-trials:]))


# hash.md


def mix(x: int) -> int:
    x %= 2**32
    x = (x ^ x >> 15) * 0x2C1B3C6D % 2**32
    x = (x ^ x >> 12) * 0x297A2D39 % 2**32
    return x ^ x >> 15


def word(seed: int, stream: int, index: int) -> int:
    return mix(mix(mix(seed) + stream) + 0x1E3779B9 * (index + 1))


def permute(seed: int, bits: int, x: int) -> int:
    x ^= word(seed, 0, 0) % (1 << bits)
    for index in (1, 2):
        x = x * (word(seed, 0, index) | 1) % 2**bits
        x ^= x >> (bits + 1) // 2
    return x


def unpermute(seed: int, bits: int, x: int) -> int:
    for index in (2, 1):
        x ^= x >> (bits + 1) // 2
        x = x * pow(word(seed, 0, index) | 1, -1, 2**bits) % 2**bits
    return x ^ word(seed, 0, 0) % (1 << bits)


def scramble(seed: int, bits: int, key: int) -> int:
    if bits <= 32:
        return permute(seed, bits, key)
    high, low = divmod(key, 2**32)
    for _ in range(2):
        low = permute(seed, 32, low ^ high)
        high ^= low >> 64 - bits
    return high * 2**32 + low


def unscramble(seed: int, bits: int, x: int) -> int:
    if bits <= 32:
        return unpermute(seed, bits, x)
    high, low = divmod(x, 2**32)
    for _ in range(2):
        high ^= low >> 64 - bits
        low = unpermute(seed, 32, low) ^ high
    return high * 2**32 + low


def polynomial(seed: int, stream: int, independence: int, x: int) -> int:
    a, b, *coefficients = (word(seed, stream, i) >> 1 for i in range(independence + 2))
    point = (x % 2**30 + a * ((x >> 30) % 2**30) + b * (x >> 60)) % P
    result = 0
    for coefficient in coefficients:
        result = (result * point + coefficient) % P
    return result


def bucket(seed: int, trial: Trial, x: int) -> int:
    for attempt in range(ATTEMPTS):
        g = polynomial(seed, ATTEMPTS * (trial.number + 1) + attempt, trial.independence, x)
        if trial.taper:
            return sum(g < P >> trial.taper + level for level in range(trial.buckets - 1))
        if g < P - P % trial.buckets:
            break
    return g % trial.buckets


def reed_solomon_bucket(trial: Trial, x: int) -> int:
    q = trial.buckets
    return sum(x // q**i % q * trial.number**i for i in range(trial.independence)) % q


def check_weight(seed: int, x: int) -> int:
    high, low = divmod(x, 2**32)
    return (mix(mix(low + word(seed, 1, 0)) + high + word(seed, 1, 1)) >> 2) + 1


# sketch.md


def rows_of(plan: Plan, key: int) -> list[int]:
    x = scramble(plan.seed, plan.bits, key)
    if plan.profile == POWERSUM:
        return list(range(plan.rows))
    if plan.profile == UNIFORM:
        return [trial.first_row + reed_solomon_bucket(trial, x) for trial in plan.trials]
    return [trial.first_row + bucket(plan.seed, trial, x) for trial in plan.trials]


def width(plan: Plan) -> int:
    """Counters in a row."""
    if plan.profile == EXACT:
        return 2 if plan.bits <= 32 else 3
    if plan.profile == POWERSUM:
        return 6 if plan.bits <= 32 else 3
    return 1 + plan.bits


def modulus(plan: Plan, row: int, place: int) -> int:
    """The prime that reduces a counter, or 0 if it is a plain integer."""
    if plan.profile != POWERSUM:
        return Q if plan.profile == EXACT else 0
    if row * width(plan) + place == plan.trials[0].independence:
        return P
    return NARROW_PRIME if plan.bits <= 32 else Q


def power_sums(plan: Plan, key: int, value: int) -> list[int]:
    """What an update adds to every counter of a powersum plan, in order."""
    x, sums = scramble(plan.seed, plan.bits, key), plan.trials[0].independence
    prime = NARROW_PRIME if plan.bits <= 32 else Q
    amounts = [0] * (plan.rows * width(plan))
    if x < prime:
        amounts[:sums] = [value * pow(x, j, prime) % prime for j in range(sums)]
    else:
        amounts[sums + 1 + x - prime] = value % prime
    amounts[sums] = value * check_weight(plan.seed, x) % P
    return amounts


def contribution(plan: Plan, key: int, value: int) -> list[int]:
    """What an update adds to each of its rows, in every profile but powersum."""
    x = scramble(plan.seed, plan.bits, key)
    if plan.profile != EXACT:
        return [value] + [value * (x >> bit & 1) for bit in range(plan.bits)]
    weight = value * (polynomial(plan.seed, 1, 4, x) + 1)
    factors = [1, x % 2**32] if plan.bits <= 32 else [1, x % 2**32, x >> 32]
    return [weight * factor % Q for factor in factors]


def column(plan: Plan, key: int, value: int) -> dict[int, list[int]]:
    """The rows that an update touches, and what it adds to each."""
    if plan.profile != POWERSUM:
        return dict.fromkeys(rows_of(plan, key), contribution(plan, key, value))
    amounts, size = power_sums(plan, key, value), width(plan)
    return {row: amounts[row * size : (row + 1) * size] for row in range(plan.rows)}


def in_basis(plan: Plan, key: int, value: int) -> list[Update]:
    if plan.basis == DIFFERENCE:
        return [(key, value)] + ([(key + 1, -value)] if key + 1 < 2**plan.bits else [])
    if plan.basis == HAAR:
        leaf = 2**plan.bits + key
        path = [leaf >> level for level in range(plan.bits)]
        return [(0, value)] + [(node >> 1, -value if node & 1 else value) for node in path]
    return [(key, value)]


def add(plan: Plan, counters: list[list[int]], key: int, value: int) -> None:
    for row, amounts in column(plan, key, value).items():
        sums = [a + b for a, b in zip(counters[row], amounts, strict=True)]
        if modulus(plan, row, 0):
            sums = [total % modulus(plan, row, place) for place, total in enumerate(sums)]
        counters[row] = sums


def sketch(plan: Plan, updates: Iterable[Update]) -> list[list[int]]:
    counters = [[0] * width(plan) for _ in range(plan.rows)]
    for update in updates:
        for key, value in in_basis(plan, *update):
            add(plan, counters, key, value)
    return counters


def board_words(plan: Plan, row: Sequence[int]) -> list[int]:
    """A row as a board holds and sends it: signed 32-bit words."""
    if plan.profile == EXACT or (plan.profile == POWERSUM and plan.bits > 32):
        return [part for counter in row for part in (counter % 2**31, counter >> 31)]
    return [(counter + 2**31) % 2**32 - 2**31 for counter in row]


# frames.md


def packed(words: Iterable[int]) -> bytes:
    out = bytearray()
    for w in words:
        signed = (w + 2**31) % 2**32 - 2**31
        z = 2 * signed if signed >= 0 else -2 * signed - 1
        while z >= 127:
            out.append(128 + z % 128)
            z //= 128
        out.append(z + 1)
    return bytes(out)


def checksum(content: bytes) -> bytes:
    crc = zlib.crc32(content)
    return bytes(128 + (crc >> 7 * i) % 128 for i in range(5))


def frame(words: Iterable[int]) -> bytes:
    content = b"\xff" + packed(words)
    return b"\0" + content + checksum(content) + b"\0"


def identity(whole_frame: bytes) -> bytes:
    """The checksum of all the words, but for a version 3 frame's last one, which is its age."""
    content = whole_frame[1:-6]
    if content[1:2] == packed([3]):
        content = content[:-1]
        while content[-1] >= 128:
            content = content[:-1]
    return checksum(content)


def acknowledgement(whole_frame: bytes) -> bytes:
    return b"#" + identity(whole_frame).hex().encode() + b"\n"


def refusal(whole_frame: bytes) -> bytes:
    return b"#" + bytes(byte - 128 for byte in identity(whole_frame)).hex().encode() + b"\n"


# Figure 2 of the paper


def largest(entries: Iterable[Update], count: int | None) -> list[Update]:
    return sorted(entries, key=lambda entry: (-abs(entry[1]), entry[0]))[:count]


def chaining(plan: Plan, counters: Sequence[Sequence[int]], prune: bool = True) -> list[Update]:
    residual = [list(row) for row in counters]
    found: dict[int, int] = {}
    for spikes, trials in plan.passes:
        votes: dict[int, list[int]] = {}
        for trial in trials:
            seen = []
            for total, *tests in residual[trial.first_row : trial.first_row + trial.buckets]:
                x = sum(2**bit for bit, b in enumerate(tests) if abs(b) > abs(total - b))
                if total:
                    seen.append((x, total))
            distinct: dict[int, int] = {}
            for x, total in largest(seen, None):
                if len(distinct) < spikes:
                    distinct.setdefault(x, total)
            for x, total in distinct.items():
                votes.setdefault(x, []).append(total)
        for x, totals in votes.items():
            if 10 * len(totals) > 9 * len(trials):
                key, value = unscramble(plan.seed, plan.bits, x), sorted(totals)[len(totals) // 2]
                found[key] = found.get(key, 0) + value
                add(plan, residual, key, -value)
    return largest(((k, v) for k, v in found.items() if v), plan.spikes if prune else None)


# The decoder of the uniform profile (docs/paper.md)


def majority(plan: Plan, counters: Sequence[Sequence[int]]) -> list[Update]:
    read = Counter(
        sum(2**bit for bit, b in enumerate(tests) if abs(b) > abs(total - b))
        for total, *tests in counters
        if total
    )
    keys = [unscramble(plan.seed, plan.bits, x) for x in read if 2 * read[x] > len(plan.trials)]
    medians = [(key, median_low(counters[row][0] for row in rows_of(plan, key))) for key in keys]
    return largest(((key, value) for key, value in medians if value), plan.spikes)


# The decoder of the powersum profile (docs/paper.md). Polynomials start with the highest power.


def shortest_recurrence(sums: Sequence[int], p: int) -> list[int]:
    """Berlekamp-Massey. Whenever the locator misses a sum, an earlier miss corrects it."""
    locator, earlier = [1], [1]
    for j in range(len(sums)):
        earlier = [0, *earlier]
        miss = sum(c * sums[j - i] for i, c in enumerate(locator)) % p
        if miss:
            corrected = [(a - miss * b) % p for a, b in zip_longest(locator, earlier, fillvalue=0)]
            if len(corrected) > len(locator):
                earlier = [c * pow(miss, -1, p) % p for c in locator]
            locator = corrected
    return locator


def product(a: Sequence[int], b: Sequence[int], p: int) -> list[int]:
    result = [0] * (len(a) + len(b) - 1)
    for i, c in enumerate(a):
        for j, d in enumerate(b):
            result[i + j] = (result[i + j] + c * d) % p
    return result


def remainder(a: list[int], b: list[int], p: int) -> list[int]:
    while a and (len(a) >= len(b) or not a[0]):
        factor = a[0] * pow(b[0], -1, p)
        a = [(c - factor * d) % p for c, d in zip_longest(a, b[: len(a)], fillvalue=0)][1:]
    return a


def roots(f: list[int], p: int, shift: int = 0) -> set[int]:
    """Cantor-Zassenhaus. At each root, (z + shift)^((p - 1) / 2) is 1, -1 or 0."""
    if len(f) <= 2:
        return {-f[1] * pow(f[0], -1, p) % p} if len(f) == 2 else set()
    power = [1]
    for bit in f"{(p - 1) // 2:b}":
        square = product(power, power, p)
        power = remainder(product(square, [1, shift], p) if bit == "1" else square, f, p)
    found = set()
    for value in (1, -1, 0):
        *upper, constant = power or [0]
        a, b = f, remainder([*upper, (constant - value) % p], f, p)
        while b:
            a, b = b, remainder(a, b, p)
        found |= roots(a, p, shift + 1)
    return found


def solve(plan: Plan, counters: Sequence[Sequence[int]]) -> list[Update] | None:
    """The entries, or None for a refusal."""
    flat, n = [counter for row in counters for counter in row], plan.trials[0].independence
    p = NARROW_PRIME if plan.bits <= 32 else Q
    locator = shortest_recurrence(flat[:n], p)
    degree = len(locator) - 1
    if 2 * degree >= n or len(found := roots(locator, p)) < degree:
        return None
    omega = product(locator, flat[:n], p)[:degree]
    residues = dict(enumerate(flat[n + 1 :], p))  # the plain counters
    for x in found:
        slope = prod(x - other for other in found - {x})
        residues[x] = sum(c * x**i for i, c in enumerate(omega[::-1])) * pow(slope, -1, p) % p
    entries = [
        (unscramble(plan.seed, plan.bits, x), value - p if 2 * value > p else value)
        for x, value in residues.items()
        if value and x < 2**plan.bits
    ]
    again = [[0] * width(plan) for _ in range(plan.rows)]
    for key, value in entries:
        add(plan, again, key, value)
    return largest(entries, None) if again == counters else None
