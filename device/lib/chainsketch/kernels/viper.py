"""Sets up the viper kernel, and is then unloaded. The kernel itself is in `viper_kernel.py`.

A board allocates to pass a full word to a function, so the viper functions share one array of
words, `state`. The constants below are its whole layout. MicroPython inlines a constant only in its
own module, so each module repeats those that it uses, and a test keeps them the same.

Three rules keep viper code right on every release from 1.20, and a test enforces the first two:

- A pointer's index is a constant. On ARM and RISC-V, 1.26 and 1.27 overwrite a variable index.
- A store's index is 0. On Xtensa, 1.25 stores the wrong register at any other.
- Integers have the machine's width, so nothing depends on bits above 31, nor on a word's sign.

Only a function's first two variables are sure of a register. So the hottest loops take those that
they use most as arguments, which are given as 0. An expression is fastest and smallest if it starts
with one of these, and has no parentheses on its right. `a - b` is a cheaper test than `a != b`.
"""

from array import array

from micropython import const

from ..layout import zeros
from .viper_kernel import ViperKernel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..layout import Layout
    from .kernel import Kernel

# An update. The state starts with the one that the fast `update` was given.
_LOW = const(0)  # the key's two words
_HIGH = const(1)
_VALUE = const(2)
_ENTRY = const(3)  # words in an entry of the cache, where keys are scrambled
# A job is an entry on its way to the bank. It has those words, and then these.
_CHECK = const(3)  # the key's check hash
_COUNT = const(4)  # how many rows follow
_ROWS = const(5)  # each as an offset in the bank, in bytes

# The state's next words.
_DIGEST = const(3)
_NEXT_DIGEST = const(4)  # what it becomes if an update that the cache refused is added
_FIRST = const(5)  # the bank's first row
_HELD = const(6)  # rows in the bank
_GUARDED = const(7)  # 1 if counters must not wrap, and otherwise 0
_ROOM = const(8)  # the cache may take values whose magnitudes add up to less than this
# The plan.
_ROW_BYTES = const(9)
_BITS = const(10)
_SEED = const(11)  # already mixed
_MASK = const(12)  # the largest key: two words
_SHIFT = const(14)  # in the scramble
_SCRAMBLE = const(15)  # its three words
_FOLDS = const(18)  # parts of 30 bits in a key, after the first
_WEIGHT = const(19)  # two words, for powersum's check weight
_SUMS = const(21)  # how many powersum keeps
_P = const(22)  # too large to write in native code
# Where the parts of varying length are, in bytes.
_JOBS = const(23)  # the trials end here
_JOB_BYTES = const(24)
_JOBS_END = const(25)  # of those that are waiting
_CACHE = const(26)  # the room for jobs ends here
_LAST_SLOT = const(27)  # of the cache: one less than a power of two
# Tests for the items of an array.
_NONZERO = const(28)  # a counter
_SIZE = const(28)  # its _STEP: the bytes in a counter
_FULL = const(32)  # a counter that is near its limit
_BAD_KEY = const(36)
_NEGATIVE = const(40)  # a value
# Tables.
_BIT_TABLE = const(44)  # 32 bytes: see viper_bits.py
_CRC_TABLE = const(52)  # 16 words
_TRIALS = const(68)

# A test. An item meets it if, as an unsigned number, it is one of the _SPAN from _PIVOT - _BELOW.
_STEP = const(0)  # bytes in an item
_PIVOT = const(1)
_BELOW = const(2)
_SPAN = const(3)

# A trial.
_STREAM = const(0)
_FIRST_ROW = const(1)
_BUCKETS = const(2)  # or 0 for the check hash
_TAPER = const(3)
_LIMIT = const(4)  # the least hash that is rejected
_BLOCK = const(5)  # where it keeps the number of a stream, and then that stream's words
_BLOCK_END = const(6)
_TRIAL = const(7)  # words in a trial

_EXACT = const(2)  # profiles
_POWERSUM = const(3)
_DE_BRUIJN = const(0x077CB531)
_MOST_KEPT = const(512)  # words in all blocks. The trials of a larger plan share one block
_MOST_SLOTS = const(64)
_MOST_JOBS = const(10)
_MOST_STEPS = const(2048)  # multiplications to empty the cache, which bounds the time of a call


def create(layout: "Layout", counter_bits: int) -> "Kernel":
    apply: Callable[..., None]
    if layout.profile == _EXACT:
        from .viper_exact import apply
    elif layout.profile == _POWERSUM:
        from .viper_powersum import apply
    else:
        from .viper_bits import apply
    apply_32 = apply
    if counter_bits == 16:
        from .viper_bits16 import apply
    return ViperKernel(_make_state(layout, counter_bits // 8), apply, apply_32, layout)


def _make_state(layout: "Layout", size: int) -> "array[int]":
    trials = _list_trials(layout)
    sizes = [trial[-1] + 3 for trial in trials]  # of their blocks
    shared = sum(sizes) > _MOST_KEPT
    steps = sum(sizes) or layout.rows * layout.width * 2
    slots = _MOST_SLOTS
    while slots > 2 and slots * steps > _MOST_STEPS:
        slots //= 2
    job = _ROWS + max(len(trials), 1)
    jobs = _TRIALS + _TRIAL * len(trials)
    cache = jobs + job * min(slots, _MOST_JOBS)
    block = cache + _ENTRY * slots
    state = zeros(block + (max(sizes) if shared else sum(sizes)), "I")
    state[_JOBS] = state[_JOBS_END] = 4 * jobs
    state[_JOB_BYTES], state[_CACHE], state[_LAST_SLOT] = 4 * job, 4 * cache, slots - 1
    for i, trial in enumerate(trials):
        at = _TRIALS + _TRIAL * i
        state[at : at + _TRIAL] = array("I", trial[:-1] + (4 * block, 4 * (block + sizes[i])))
        block += 0 if shared else sizes[i]
    _fill_constants(state, layout)
    _fill_tables(state, layout, size)
    return state


def _list_trials(layout: "Layout") -> "list[tuple[int, ...]]":
    """Each trial's words up to _LIMIT, and then its independence."""
    trials: list[tuple[int, ...]] = []
    p, first = 0x7FFFFFFF, 0
    if layout.profile == _POWERSUM:
        return trials
    for at in range(8, len(layout.words), 5):
        count, rows, independence, _, taper = layout.words[at : at + 5]
        for i in range(count):
            buckets = (rows + i) // count
            limit = p if taper else p - p % buckets
            trials.append((16 * len(trials) + 16, first, buckets, taper, limit, independence))
            first += buckets
    if layout.profile == _EXACT:
        trials.append((1, 0, 0, 0, p, 4))
    return trials


def _fill_constants(state: "array[int]", layout: "Layout") -> None:
    bits, seed = min(layout.bits, 32), _mix(layout.seed)
    state[_BITS], state[_SEED] = layout.bits, seed
    state[_MASK], state[_MASK + 1] = (1 << bits) - 1, (1 << layout.bits - bits) - 1
    state[_SHIFT], state[_FOLDS] = (bits + 1) // 2, (layout.bits - 1) // 30
    state[_SUMS], state[_P] = layout.words[10], 0x7FFFFFFF
    for i in range(3):
        state[_SCRAMBLE + i] = _mix(_mix(seed) + 0x1E3779B9 * (i + 1)) | (i > 0)
    for i in range(2):
        state[_WEIGHT + i] = _mix(_mix(seed + 1) + 0x1E3779B9 * (i + 1))


def _fill_tables(state: "array[int]", layout: "Layout", size: int) -> None:
    """`size` is the bytes in a counter."""
    state[_ROW_BYTES] = layout.width * size
    bad = 2 << (layout.bits - 1) % 32  # the least bad key, or its high word
    state[_NONZERO:_FULL] = array("I", (size, 1, 0, 0xFFFFFFFF))
    state[_FULL:_BAD_KEY] = array("I", (size, 1 << 8 * size - 1, 0, 0))
    state[_BAD_KEY:_NEGATIVE] = array("I", (4 << layout.wide, bad & 0xFFFFFFFF, 0, (1 << 32) - bad))
    state[_NEGATIVE:_BIT_TABLE] = array("I", (4, 1 << 31, 0, 1 << 31))
    places = bytearray(32)
    for bit in range(32):
        places[_DE_BRUIJN << bit >> 27 & 31] = 4 + 4 * bit
    state[_BIT_TABLE:_CRC_TABLE] = array("I", places)
    for i in range(16):
        x = i
        for _ in range(4):
            x = x >> 1 ^ 0xEDB88320 * (x & 1)
        state[_CRC_TABLE + i] = x


def _mix(x: int) -> int:
    x &= 0xFFFFFFFF
    x = (x ^ x >> 15) * 0x2C1B3C6D & 0xFFFFFFFF
    x = (x ^ x >> 12) * 0x297A2D39 & 0xFFFFFFFF
    return x ^ x >> 15
