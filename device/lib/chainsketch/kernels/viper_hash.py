"""The buckets (shared/hash.md) in viper. `viper.py` describes `state`, and the rules for such code.

A product of 31-bit numbers x and y is worked out from their 16-bit halves, as its low 31 bits plus
the rest shifted down. That is the same modulo p, since 2^31 is 1.
"""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr32, uint

_LOW = const(0)
_HIGH = const(1)
_CHECK = const(3)
_COUNT = const(4)
_FIRST = const(5)
_HELD = const(6)
_ROW_BYTES = const(9)
_SEED = const(11)
_FOLDS = const(18)
_P = const(22)
_JOBS = const(23)
_JOB_BYTES = const(24)
_JOBS_END = const(25)
_TRIALS = const(68)
_STREAM = const(0)
_FIRST_ROW = const(1)
_BUCKETS = const(2)
_TAPER = const(3)
_LIMIT = const(4)
_BLOCK = const(5)
_BLOCK_END = const(6)
_TRIAL = const(7)


@micropython.viper
def locate(x: uint, t: uint, state: ptr32):
    """List those of each job's rows that the bank holds."""
    base = int(state)
    p = uint(state[_P])
    ones = p << 1 | 1
    mask30 = p >> 1
    half = 0xFFFF
    jobs = state[_JOBS] + base
    end = state[_JOBS_END] + base
    trial = ptr32(base + 4 * _TRIALS)
    while int(trial) - jobs:
        buckets = trial[_BUCKETS]
        first = trial[_FIRST_ROW] - state[_FIRST]
        block = trial[_BLOCK] + base
        block_end = trial[_BLOCK_END] + base
        stream = trial[_STREAM]
        job = jobs
        if buckets and uint(first + buckets) >= uint(state[_HELD] + buckets):
            job = end
        while job - end:
            if ptr32(block)[0] - stream:  # the block has another stream's words: expand the seed
                seed = uint(state[_SEED] + stream)
                at = block
                while at - block_end:
                    x = seed & ones
                    x = (x >> 15 ^ x) * 0x2C1B3C6D & ones
                    x = (x >> 12 ^ x) * 0x297A2D39 & ones
                    x = x >> 15 ^ x
                    ptr32(at)[0] = x >> 1
                    if not at - block:
                        seed = x
                    seed += 0x1E3779B9
                    at += 4
                ptr32(block)[0] = stream

            # The polynomial at the key's low 30 bits. First, each further 30 bits of the key are
            # folded into that point, by one step of the same loop: x = word * part + x.
            x = mask30 & ptr32(job)[_LOW]
            folds = state[_FOLDS] + 1
            while folds:
                folds -= 1
                at = block + 16
                last = block_end
                t = uint(ptr32(block)[3])
                if folds:
                    at = job + 4 * _CHECK
                    last = at + 4
                    ptr32(at)[0] = x
                    x = uint(ptr32(job)[_HIGH])
                    t = uint(ptr32(job)[_LOW])
                    x = x >> 28 if folds & 2 else (t >> 30 | x << 2) & mask30
                    t = uint(ptr32((folds << 2) + block)[0])
                y = x
                y0 = x & half
                y1 = x >> 16
                x = t
                while at - last:  # Horner's rule
                    t = x & half
                    t = (t * y0 >> 16) + t * y1
                    t = (x >> 16) * y0 + t >> 15
                    t = ((x >> 16) * y1 << 1) + t
                    x = (x * y & p) + t
                    t = (x >> 31) + ptr32(at)[0]
                    x = (x & p) + t
                    t = x >> 31
                    x = (x & p) + t
                    at += 4

            if not x - trial[_LIMIT] >> 31:
                x = (x + 1 >> 31) + x & p  # p is 0
                stream += 1
                if x and stream & 15:  # rejected, and that was not the last attempt
                    continue
            stream = trial[_STREAM]
            if not buckets:
                ptr32(job + 4 * _CHECK)[0] = x
            else:
                if trial[_TAPER]:
                    y = p >> trial[_TAPER]
                    t = uint(0)
                    while x < y and t + 1 - buckets:
                        t += 1
                        y >>= 1
                elif buckets - 1 & buckets:
                    t = uint(int(x) % buckets)
                else:
                    t = x & buckets - 1
                t += first
                if t < uint(state[_HELD]):
                    t *= state[_ROW_BYTES]
                    at = job + 4 * _COUNT
                    x = uint(ptr32(at)[0]) + 1
                    ptr32(at)[0] = x
                    ptr32((x << 2) + at)[0] = t  # the rows follow their count
            job += state[_JOB_BYTES]
        trial = ptr32(int(trial) + 4 * _TRIAL)
