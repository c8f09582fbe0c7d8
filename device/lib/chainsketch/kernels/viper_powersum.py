"""Power sums in viper. `viper.py` describes `state`, and the rules for such code.

Products are worked out from 16-bit halves. Only the counters of held rows are changed.
"""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr32, uint

_LOW = const(0)
_HIGH = const(1)
_VALUE = const(2)
_FIRST = const(5)
_HELD = const(6)
_BITS = const(10)
_MASK = const(12)
_WEIGHT = const(19)
_SUMS = const(21)
_P = const(22)
_JOBS = const(23)
_JOB_BYTES = const(24)
_JOBS_END = const(25)

_WIDTH = const(6)  # words in a row


@micropython.viper
def _add_check(state: ptr32, bank: ptr32, job: int):
    """Add the job's value times its key's check weight to the check sum, modulo p = 2^31 - 1."""
    at = (state[_SUMS] << int(state[_BITS] > 32)) - state[_FIRST] * _WIDTH
    if uint(at) >= uint(state[_HELD] * _WIDTH):
        return
    p = uint(state[_P])
    mask = p << 1 | 1
    x = uint(0)
    for i in range(2):
        word = ptr32((i << 2) + int(state))
        x = x + ptr32(int(word) + job)[_LOW] + word[_WEIGHT] & mask
        x = (x >> 15 ^ x) * 0x2C1B3C6D & mask
        x = (x >> 12 ^ x) * 0x297A2D39 & mask
        x ^= x >> 15
    x = (x >> 2) + 1
    y = uint(ptr32(int(state) + job)[_VALUE])
    y = (y & p) - (y >> 31)  # the sign bit stands for -2^31, which is -1
    if y > p:
        y = p - 1
    x0 = x & 0xFFFF
    y0 = y & 0xFFFF
    high = (x0 * y0 >> 16) + x0 * (y >> 16) + (x >> 16) * y0 >> 15
    x = (x * y & p) + high + ((x >> 16) * (y >> 16) << 1)
    word = ptr32((at << 2) + int(bank))
    x = (x >> 31) + (x & p) + word[0]
    word[0] = x - p if x >= p else x


@micropython.viper
def _add_narrow(t: uint, u: uint, state: ptr32, bank: ptr32, job: int):
    """Add a job with a key of up to 32 bits. The sums are modulo 2^32 - 5."""
    update = ptr32(int(state) + job)
    prime = (uint(state[_P]) << 1) - 3
    half = 0xFFFF
    x = uint(update[_LOW])
    x0 = x & half
    x1 = x >> 16
    t = uint(update[_VALUE])  # the next term
    if t >> 31:
        t -= 5
    first = int(bank)
    held = uint(state[_HELD] * _WIDTH << 2)
    at = 0 - state[_FIRST] * _WIDTH << 2  # the term's place in the bank, in bytes
    end = (state[_SUMS] << 2) + at
    if x >= prime:  # this key has a counter of its own, after the check sum
        at = (int(x - prime) + 1 << 2) + end
        end = at + 4
    while at - end:
        if uint(at) < held:
            counter = ptr32(at + first)
            u = prime - counter[0]
            counter[0] = t - u if t >= u else t + counter[0]
        at += 4
        # The product's four quarters are `low`, u, and the two halves of `high`.
        u = t & half
        t >>= 16
        low = u * x0
        middle = u * x1 + (low >> 16)
        u = t * x0 + (middle & half)
        high = t * x1 + (u >> 16) + (middle >> 16)
        # 2^32 is 5.
        t = (high & half) * 5 + (low & half)
        u = (u & half) + (t >> 16) + (high >> 16) * 5
        t = (u >> 16) * 5 + (t & half)
        u = (u & half) << 16
        t += u if t < prime - u else u - prime


@micropython.viper
def _add_wide(x: uint, t: uint, state: ptr32, bank: ptr32, job: int):
    """Add a job with a key of over 32 bits. The sums are modulo q = 2^61 - 1, and each is two
    words: its low 31 bits and its high 30."""
    update = ptr32(int(state) + job)
    p = uint(state[_P])
    mask30 = p >> 1
    key_low = uint(update[_LOW]) & p
    key_high = uint(update[_LOW]) >> 31 | update[_HIGH] << 1
    low = uint(update[_VALUE])  # the next term
    high = uint(0)
    if low >> 31:  # q is all ones, so q - v is the complement of v, and -v is that plus 1
        low -= 1
        high = mask30 - (low >> 31 ^ 1)
        low &= p
    first = int(bank)
    held = uint(state[_HELD] * _WIDTH << 2)
    at = 0 - state[_FIRST] * _WIDTH << 2  # the term's place in the bank, in bytes
    end = (state[_SUMS] << 3) + at
    while at - end:
        if uint(at) < held:
            counter = ptr32(at + first)
            x = low + counter[0]
            t = (x >> 31) + high + counter[1]
            x = (x & p) + (t >> 30)  # 2^61 is 1
            t = (t & mask30) + (x >> 31)
            x &= p
            if x == p and t == mask30:
                x = t = uint(0)
            counter[0] = x
            ptr32(int(counter) + 4)[0] = t
        at += 8
        # Four products of a word of the term and a word of the key. Each splits at bit 31, and its
        # parts go to the sum's low or high word, by their weight: 2^62 is 2.
        sum_low = sum_high = uint(0)
        for i in range(4):
            x = high if i & 1 else low
            y = key_high if i & 2 else key_low
            if i == 3:
                y <<= 1
            y0 = y & 0xFFFF
            y1 = y >> 16
            t = x & 0xFFFF
            t = (t * y0 >> 16) + t * y1 + (x >> 16) * y0 >> 15
            t = ((x >> 16) * y1 << 1) + t
            x = x * y & p
            if i + 1 & 2:  # one low word and one high word
                t = (t << 1) + sum_low
                x += sum_high
            else:
                y = t
                t = x + sum_low
                x = y + sum_high
            x += t >> 31
            t = (t & p) + (x >> 30)
            sum_high = (x & mask30) + (t >> 31)
            sum_low = t & p
        # The high word may have carried into bit 30, and then the low word is small.
        low = sum_low + (sum_high >> 30)
        high = sum_high & mask30


@micropython.viper
def apply(job: int, end: int, state, bank):
    """Add each job to the sums."""
    words = ptr32(state)
    add = _add_wide if words[_MASK + 1] else _add_narrow
    job = words[_JOBS]
    end = words[_JOBS_END]
    while job - end:
        _add_check(state, bank, job)
        add(0, 0, state, bank, job)
        job += words[_JOB_BYTES]
