"""The viper kernel, which never allocates. `kernel.pyi` says what each method does, and `viper.py`
describes `state` and the rules for viper code. Viper takes eight times the heap of bytecode, so it
is used only for what runs for every update or counter.

Updates wait in a small cache, where those of one key are summed. When another key needs an entry's
slot, the entry becomes a job. A call costs as much as a hash, so jobs are hashed and added to the
bank several at a time. The cache takes only as much as every counter has room for. Beyond that,
each update is checked against its own rows, and added at once.
"""

from array import array

import micropython
from micropython import const

from .viper_hash import locate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from viper_types import ptr8, ptr16, ptr32, uint

    from ..layout import Layout
    from .kernel import Poll, Update

_LOW = const(0)
_HIGH = const(1)
_VALUE = const(2)
_ENTRY = const(3)
_COUNT = const(4)
_ROWS = const(5)
_DIGEST = const(3)
_NEXT_DIGEST = const(4)
_FIRST = const(5)
_HELD = const(6)
_GUARDED = const(7)
_ROOM = const(8)
_ROW_BYTES = const(9)
_BITS = const(10)
_MASK = const(12)
_SHIFT = const(14)
_SCRAMBLE = const(15)
_P = const(22)
_JOBS = const(23)
_JOB_BYTES = const(24)
_JOBS_END = const(25)
_CACHE = const(26)
_LAST_SLOT = const(27)
_NONZERO = const(28)
_SIZE = const(28)
_FULL = const(32)
_BAD_KEY = const(36)
_NEGATIVE = const(40)
_CRC_TABLE = const(52)
_STEP = const(0)
_PIVOT = const(1)
_BELOW = const(2)
_SPAN = const(3)

_MOST_ROWS = const(0x1000000)  # in any plan
_MEASURE_EVERY = const(32)  # updates at least, since measuring the room reads the whole bank
_SMALL = const(0x3FFFFFFF)  # boards allocate for a larger integer
_ONE = const(1)  # comparing identities costs no call
_OPEN = const(1)  # the gate's states
_BUSY = const(2)
_QUIET_FROM = const(1)  # its other words
_QUIET_MS = const(2)
_ALL_SENT = const(3)

_INTEGERS = (int, bool)
_BYTES = (bytes, bytearray, memoryview)
_NO_KEYS = (array("i"), array("q"))


@micropython.viper
def _find(at: int, test: int, state: ptr32, items: ptr8, start: int, stop: int) -> int:
    """The index of the first item that meets a test, or `stop`."""
    test += int(state)
    size = ptr32(test)[_STEP]
    least = ptr32(test)[_PIVOT] - ptr32(test)[_BELOW]
    span = uint(ptr32(test)[_SPAN])
    at = (size >> 1 & 4) + int(items) + start * size  # of a wide key, the high word
    while start - stop:
        test = ptr16(at)[0] if size & 2 else ptr32(at)[0]
        if uint(test - least) < span:
            break
        at += size
        start += 1
    return start


@micropython.viper
def _store_bytes(count: int, key, state: ptr32, keys: ptr8, at: int) -> bool:
    """Put a key of `count` big-endian bytes in `keys[at]`, and return whether it is in range."""
    size = ptr32(int(state) + 4 * _BAD_KEY)[_STEP]
    place = size * at + int(keys)
    most = int(state) + 4 * _MASK
    ptr32(place)[0] = ptr32(place + size - 4)[0] = 0
    excess = count - 1 >> 3  # unless there are 1 to 8 bytes
    while count and not excess:  # from the lowest byte
        count -= 1
        byte = int(key[count])
        excess = ptr8(most)[0] & byte ^ byte
        if byte - excess:
            ptr8(place)[0] = byte
        place += 1
        most += 1
    return excess == 0


@micropython.viper
def _cache(
    state: ptr32, x: uint, start: int, stop: int, keys, values: ptr32, gate: ptr32, kernel
) -> int:
    """Put updates in the cache, and return the index of the first that it has no room for. That
    one is left just after the last job. With `values` 0, each value is 1. With `keys` 0, the
    slots from `start` to `stop` are emptied.

    With a `gate`, this is the fast `update`, which has no time for a second call. Then `values` is
    one value, and `keys` is one key: `stop` bytes, or an integer in range if `stop` is -1. Nothing
    that this calls can be interrupted, so the gate is never left busy.
    """
    base = source = int(state)
    if int(gate):
        if gate[0] - _OPEN:
            return 0
        gate[0] = _BUSY
        x = uint(values)
        values = ptr32(base + 4 * _VALUE)
        values[0] = x
        if not stop + 1 | state[_MASK + 1]:  # a narrow integer
            state[_LOW] = uint(keys)
            stop = 1
        else:
            stored = kernel.keys
            source = int(ptr32(stored))
            if stop + 1:
                stop = int(kernel.store_bytes(stop, keys, kernel.state, stored, 0))
            else:
                stored[0] = keys
                stop = 1
    else:
        source = int(ptr32(keys))
    while start - stop:
        if not state[_CACHE] - state[_JOBS_END]:
            kernel.run_jobs()
        x = uint(start)
        high = uint(0)
        value = 0
        if source:
            x <<= 2
            value = ptr32(x + int(values))[0] if int(values) else 1
            if state[_MASK + 1]:
                x += x
                high = uint(ptr32(x + source)[_HIGH])
            x = uint(ptr32(x + source)[_LOW])
            left = state[_BITS]
            while left > 0:  # the scramble, twice for a wide key
                x = (x ^ high ^ state[_SCRAMBLE]) * state[_SCRAMBLE + 1] & state[_MASK]
                x = (x >> state[_SHIFT] ^ x) * state[_SCRAMBLE + 2] & state[_MASK]
                x = x >> state[_SHIFT] ^ x
                if state[_MASK + 1]:
                    high = x >> 64 - state[_BITS] ^ high
                left -= 32
        digest = (x | 1) * value + state[_DIGEST] & _SMALL
        negative = value >> 31 & 1
        size = ((0 - negative ^ value) & state[_P]) + negative
        job = state[_JOBS_END] + base
        ptr32(job + 4 * _COUNT)[0] = 0
        if uint(state[_GUARDED] * size) >= uint(state[_ROOM]):
            # Prepare the test for a counter that it would overflow.
            ptr32(base + 4 * (_FULL + _BELOW))[0] = negative - 1 & size
            ptr32(base + 4 * (_FULL + _SPAN))[0] = size
            ptr32(base + 4 * _NEXT_DIGEST)[0] = digest
            entry = job
            stop = start
        else:
            ptr32(base + 4 * _DIGEST)[0] = digest
            ptr32(base + 4 * _ROOM)[0] = state[_ROOM] - state[_GUARDED] * size
            start += 1
            entry = int(x & state[_LAST_SLOT]) * (4 * _ENTRY) + state[_CACHE] + base
            held = ptr32(entry)[_VALUE]
            total = held + value
            overflow = ((total ^ held) & (total ^ value)) >> 31 & 1
            if source and not x ^ ptr32(entry)[_LOW] | high ^ ptr32(entry)[_HIGH] | overflow:
                value = total
            elif held:
                ptr32(job)[_LOW] = ptr32(entry)[_LOW]
                ptr32(job + 4 * _HIGH)[0] = ptr32(entry)[_HIGH]
                ptr32(job + 4 * _VALUE)[0] = held
                ptr32(base + 4 * _JOBS_END)[0] = state[_JOBS_END] + state[_JOB_BYTES]
        ptr32(entry)[_LOW] = x
        ptr32(entry + 4 * _HIGH)[0] = high
        ptr32(entry + 4 * _VALUE)[0] = value
    if int(gate):
        gate[0] = _OPEN
    return start


class ViperKernel:
    name = "viper"

    def __init__(
        self,
        state: "array[int]",
        apply: "Callable[..., None]",
        apply_32: "Callable[..., None]",
        layout: "Layout",
    ) -> None:
        """`apply` adds the jobs to the bank, and `apply_32` does the same for 32-bit counters."""
        self.state, self.apply, self.apply_32 = state, apply, apply_32
        self.modular, self.width = layout.modular, layout.width
        self.last_key = (1 << layout.bits) - 1
        self.keys = array("Q" if layout.wide else "I", (0,))  # for the fast `update`
        self.bank = self.keys  # until `hold`
        self.store_bytes = _store_bytes

    def hold(self, bank: "array[int]", first: int, end: int, wraps: bool) -> None:
        self.bank = bank
        state = self.state
        state[_FIRST] = first
        state[_HELD] = end - first
        state[_ROOM] = wraps or self.modular  # unguarded updates take up no room
        state[_GUARDED] = not state[_ROOM]
        self.wait = 0  # updates until the room may be measured again

    def store_key(self, keys: "array[int]", at: int, key: "Any") -> bool:
        if type(key) in _INTEGERS and 0 <= key <= self.last_key:
            keys[at] = key
            return True
        return type(key) in _BYTES and _store_bytes(len(key), key, self.state, keys, at)

    def accepts(self, keys: object, values: object, start: int, stop: int) -> bool:
        """An array does not tell its type. But arrays refuse to be compared if their items differ
        in size, and to be ordered if both are signed."""
        try:
            if not (type(keys) is array and _NO_KEYS[self.state[_BITS] > 32] <= keys):
                return False
            if values is not None:
                if type(values) is not array:
                    return False
                _ = values == _NO_KEYS[0]
                at = _find(0, 4 * _NEGATIVE, self.state, values, start, stop)
                if at < stop and values[at] > 0:  # unsigned, and too large
                    return False
        except (NotImplementedError, MemoryError):
            return False
        return _find(0, 4 * _BAD_KEY, self.state, keys, start, stop) == stop

    def add(self, keys: "array[int]", values: "array[int] | None", start: int, stop: int) -> int:
        while True:
            start = _cache(self.state, 0, start, stop, keys, values or 0, 0, self)
            if start == stop:
                return start
            if self.state[_ROOM] or not self.wait:
                self._measure()
            elif self._add_checked():
                start += 1
            else:
                return start

    def _measure(self) -> None:
        """Empty the cache. If it is time, find how much room every counter has."""
        self.settle()
        state = self.state
        room = at = 0
        if not self.wait:
            self.wait = _MEASURE_EVERY
            room = 1 << min(8 * state[_SIZE] - 2, 28)
        while room:
            state[_FULL + _BELOW], state[_FULL + _SPAN] = room, 2 * room
            at = _find(0, 4 * _FULL, state, self.bank, at, state[_HELD] * self.width)
            if at == state[_HELD] * self.width:
                break
            room >>= 1
        state[_ROOM] = room

    def _add_checked(self) -> bool:
        """Add the update that the cache left, unless one of its rows has no room for its value."""
        state = self.state
        self.wait -= 1
        if state[_SIZE] == 2 and state[_FULL + _SPAN] > 0x8000:  # too large for any counter
            return False
        try:
            job = self._locate_refused()
            for i in range(state[job + _COUNT]):
                at = state[job + _ROWS + i] // state[_SIZE]
                if _find(0, 4 * _FULL, state, self.bank, at, at + self.width) < at + self.width:
                    return False
            self.apply(0, 0, state, self.bank)
            state[_DIGEST] = state[_NEXT_DIGEST]
            return True
        finally:
            state[_JOBS_END] = state[_JOBS]

    def _locate_refused(self) -> int:
        """Make the update that the cache refused the only job. Returns the index of that job."""
        self.state[_JOBS_END] += self.state[_JOB_BYTES]
        locate(0, 0, self.state)
        return self.state[_JOBS] >> 2

    def run_jobs(self) -> None:
        """Add the waiting jobs to the bank. MicroPython runs a callback, or raises
        KeyboardInterrupt, only where bytecode jumps. So this is never left half done."""
        state = self.state
        locate(0, 0, state)
        self.apply(0, 0, state, self.bank)
        state[_JOBS_END] = state[_JOBS]

    def settle(self) -> int:
        _cache(self.state, 0, 0, self.state[_LAST_SLOT] + 1, 0, 0, 0, self)
        self.run_jobs()
        return self.state[_DIGEST]

    def column(
        self,
        keys: "array[int]",
        values: "array[int] | None",
        at: int,
        words: "array[int]",
        rows: "array[int]",
    ) -> None:
        """For a moment, `words` is a bank of 32-bit counters that has no room for the cache."""
        state = self.state
        if state[_JOBS_END] != state[_JOBS]:
            self.run_jobs()
        first, held = state[_FIRST], state[_HELD]
        size, room = state[_SIZE], state[_ROOM]
        try:
            state[_FIRST] = state[_ROOM] = 0
            state[_HELD], state[_SIZE] = _MOST_ROWS, 4
            _cache(state, 0, at, at + 1, keys, values or 0, 0, self)
            job = self._locate_refused()
            for i in range(len(rows)):  # powersum lists no rows, and touches them all
                rows[i] = state[job + _ROWS + i] // state[_ROW_BYTES] if state[job + _COUNT] else i
            state[job + _ROWS], state[job + _COUNT] = 0, 1
            at = 0
            while (at := self.find(words, at, len(words))) < len(words):
                words[at] = 0
            self.apply_32(0, 0, state, words)
            state[_DIGEST] = state[_NEXT_DIGEST]
        finally:
            state[_FIRST], state[_HELD] = first, held
            state[_SIZE], state[_ROOM] = size, room
            state[_JOBS_END] = state[_JOBS]

    def find(self, bank: "array[int]", start: int, stop: int) -> int:
        return _find(0, 4 * _NONZERO, self.state, bank, start, stop)

    @staticmethod
    @micropython.viper
    def put(frame: ptr8, at: int, word: uint) -> int:
        word = (word << 1 ^ 0 - (word >> 31 & 1)) & (uint(0xFFFF) << 16 | 0xFFFF)
        while word >= uint(127):
            ptr8(at + int(frame))[0] = word | 128
            word >>= 7
            at += 1
        ptr8(at + int(frame))[0] = word + 1
        return at + 1

    @micropython.viper
    def pack(self, frame: ptr8, at: int, limit: int, bank: ptr8, start: int, count: int) -> int:
        """A counter is read and zeroed by its first and last 16 bits, which may be the same."""
        last = ptr32(self.state)[_SIZE] - 2
        shift = last << 3
        mask = (uint(0xFFFF) << shift) | 0xFFFF
        counter = (last + 2) * start + int(bank)
        spare = limit - at - count  # bytes, beyond one for each counter
        base = int(frame)
        frame = ptr8(base + at)
        while count:
            word = uint(ptr16(counter + last)[0])
            sign = word >> 15
            word = ((word << shift | ptr16(counter)[0]) << 1 ^ sign * mask) & mask
            if spare >> 2 or word >> 7 * spare < uint(127):
                ptr16(counter)[0] = ptr16(counter + last)[0] = 0
            else:
                word = uint(0)
            while word >= uint(127):
                frame[0] = word | 128
                frame = ptr8(int(frame) + 1)
                word >>= 7
                spare -= 1
            frame[0] = word + 1
            frame = ptr8(int(frame) + 1)
            counter = counter + last + 2
            count -= 1
        return int(frame) - base

    @micropython.viper
    def seal(self, frame: ptr8, at: int):
        table = int(ptr32(self.state)) + 4 * _CRC_TABLE
        crc = mask = uint(0xFFFF) << 16 | 0xFFFF
        at += int(frame)
        frame = ptr8(int(frame) + 1)
        while int(frame) - at:
            crc ^= frame[0]
            crc = crc >> 4 ^ ptr32(((crc & 15) << 2) + table)[0]
            crc = crc >> 4 ^ ptr32(((crc & 15) << 2) + table)[0]
            frame = ptr8(int(frame) + 1)
        crc ^= mask
        while int(frame) - at - 5:
            frame[0] = crc | 128
            crc >>= 7
            frame = ptr8(int(frame) + 1)
        frame[0] = 0

    def fast_paths(
        self, gate: "array[int]", update: "Update", poll: "Poll", ticks_ms: "Callable[[], int]"
    ) -> "tuple[Update, Poll]":
        self.update = update

        # All that it needs is a default argument, since looking up a name can take as long as
        # caching the update.
        @micropython.native
        def fast_update(
            key: "Any",
            value: int = 1,
            type: "Any" = type,
            integer: object = int,
            buffers: "Any" = _BYTES,
            len: "Any" = len,
            last_key: int = self.last_key,
            cache: "Any" = _cache,
            state: object = self.state,
            gate: object = gate,
            kernel: ViperKernel = self,
        ) -> bool:
            if value is _ONE or (type(value) is integer and value >= -_SMALL and value <= _SMALL):
                kind, count = type(key), 0
                if kind is not integer:
                    if kind in buffers:
                        count = len(key)
                elif key >= 0 and key <= last_key:
                    count = -1
                if cache(state, 0, 0, count, key, value, gate, kernel):
                    return True
            return kernel.update(key, value)

        @micropython.viper
        def fast_poll() -> bool:
            words = ptr32(gate)
            if uint(ticks_ms()) - words[_QUIET_FROM] < uint(words[_QUIET_MS]):
                return bool(words[_ALL_SENT])
            return bool(poll())

        return fast_update, fast_poll
