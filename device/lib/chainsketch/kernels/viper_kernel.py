"""The viper kernel, which never allocates. `kernel.pyi` says what each method does, and `viper.py`
describes `state` and the rules for viper code. Viper takes eight times the heap of bytecode, so it
is used only for what runs for every update or counter.

Updates wait in a small cache, where those of one key are summed. An entry is hashed and added to
the bank when another key needs its slot. The cache takes only as much as every counter has room
for. Beyond that, each update is checked against its own rows, and added at once.
"""

from array import array

import micropython
from micropython import const

from .viper_hash import locate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from viper_types import ptr8, ptr16, ptr32, uint

    from .kernel import Poll, Update

_LOW = const(0)
_HIGH = const(1)
_VALUE = const(2)
_ENTRY = const(3)
_COUNT = const(4)
_DIGEST = const(5)
_FIRST = const(6)
_HELD = const(7)
_GUARDED = const(8)
_ROOM = const(9)
_WIDTH = const(10)
_BITS = const(11)
_MASK = const(13)
_P = const(22)
_ROWS = const(23)
_CACHE = const(24)
_LAST_SLOT = const(25)
_NONZERO = const(26)
_SIZE = const(26)
_BAD_KEY = const(30)
_KEY_SIZE = const(30)
_NEGATIVE = const(34)
_FULL = const(38)
_CRC_TABLE = const(42)
_STEP = const(0)
_PIVOT = const(1)
_BELOW = const(2)
_SPAN = const(3)
_SIGN = const(12)

_MOST_ROWS = const(0x1000000)  # in any plan
_MEASURE_EVERY = const(32)  # updates at least, since measuring the room reads the whole bank

# In viper, `int` is a cast and 0 is a machine word. A built-in name is also slow to look up.
_INT = int
_ZERO = 0
_LEAST, _MOST = -0x40000000, 0x3FFFFFFF  # the values that the fast path takes
_type = type
_BYTES = (bytes, bytearray, memoryview)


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
def _cache(
    state: ptr32, entry: int, kernel, keys: ptr32, values: ptr32, start: int, stop: int
) -> int:
    """Put updates in the cache, and return the index of the first that it has no room for. With
    `values` at address 0, each value is 1."""
    while start - stop:
        entry = state[_KEY_SIZE] * start + int(keys)
        low = ptr32(entry)[_LOW]
        high = ptr32(entry)[_HIGH] if state[_KEY_SIZE] & 8 else 0
        value = ptr32((start << 2) + int(values))[0] if int(values) else 1
        size = ((value ^ -1) & state[_P]) + 1 if value >> 31 else value
        at = ((high << 1) + low) * 0x2C1B3C6D >> 26 & state[_LAST_SLOT]
        at = at * (4 * _ENTRY) + state[_CACHE]
        entry = int(state) + at
        if uint(size * state[_GUARDED]) >= uint(state[_ROOM]):
            # Leave it as the update being added, with the test for a counter that it overflows.
            ptr32(int(state) + 4 * (_FULL + _BELOW))[0] = 0 if value >> 31 else size
            ptr32(int(state) + 4 * (_FULL + _SPAN))[0] = size
            entry = int(state)
            stop = start
        else:
            ptr32(int(state) + 4 * _ROOM)[0] = state[_ROOM] - size * state[_GUARDED]
            start += 1
            total = ptr32(entry)[_VALUE] + value
            overflow = (total ^ ptr32(entry)[_VALUE]) & (total ^ value)
            if not overflow >> 31 & 1 | ptr32(entry)[_LOW] ^ low | ptr32(entry)[_HIGH] ^ high:
                value = total
            elif ptr32(entry)[_VALUE]:
                shared = kernel.state
                locate(0, 0, shared, at)
                apply = kernel.apply
                apply(0, 0, shared, kernel.bank)
        ptr32(entry)[_LOW] = low
        ptr32(entry + 4 * _HIGH)[0] = high
        ptr32(entry + 4 * _VALUE)[0] = value
    return start


class ViperKernel:
    name = "viper"

    def __init__(self, state: "array[int]", apply: "Callable[..., None]", modular: bool) -> None:
        self.state = state
        self.apply = apply  # adds the update to its rows, as the profile requires
        self.modular = modular
        self.mask = (1 << state[_BITS]) - 1
        # One update, for the fast path.
        self.keys = array("Q" if state[_BITS] > 32 else "I", (0,))
        self.values = array("i", (0,))
        self.empty = array("q" if state[_BITS] > 32 else "i")

    def hold(self, bank: "array[int]", first: int, end: int, wraps: bool) -> None:
        self.bank = bank
        state = self.state
        state[_FIRST] = first
        state[_HELD] = end - first
        state[_ROOM] = wraps or self.modular  # unguarded updates take up no room
        state[_GUARDED] = not state[_ROOM]
        self.wait = 0  # updates until the room may be measured again

    @micropython.viper
    def store_key(self, keys, at, key) -> bool:
        kind = _type(key)
        if kind is _INT:
            if key >= _ZERO and key <= self.mask:
                keys[at] = key
                return True
        elif kind in _BYTES:
            count = int(len(key))
            if not count - 1 >> 3:
                keys[at] = _ZERO
                state = ptr32(self.state)
                most = int(state) + 4 * _MASK
                place = state[_KEY_SIZE] * int(at) + int(ptr8(keys))
                while count:  # from the lowest byte
                    count -= 1
                    byte = int(key[count])
                    if byte:
                        if byte & (ptr8(most)[0] ^ -1):
                            return False
                        ptr8(place)[0] = byte
                    place += 1
                    most += 1
                return True
        return False

    def accepts(self, keys: object, values: object, start: int, stop: int) -> bool:
        """An array does not tell its type. But arrays refuse to be compared if their items differ
        in size, and to be ordered if both are signed."""
        try:
            if not (type(keys) is array and self.empty <= keys):
                return False
            if values is not None:
                if type(values) is not array:
                    return False
                _ = values == self.values
                at = _find(0, 4 * _NEGATIVE, self.state, values, start, stop)
                if at < stop and values[at] > 0:  # unsigned, and too large
                    return False
        except (NotImplementedError, MemoryError):
            return False
        return _find(0, 4 * _BAD_KEY, self.state, keys, start, stop) == stop

    def add(self, keys: "array[int]", values: "array[int] | None", start: int, stop: int) -> int:
        while True:
            start = _cache(self.state, 0, self, keys, values or 0, start, stop)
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
            at = _find(0, 4 * _FULL, state, self.bank, at, state[_HELD] * state[_WIDTH])
            if at == state[_HELD] * state[_WIDTH]:
                break
            room >>= 1
        state[_ROOM] = room

    def _add_checked(self) -> bool:
        """Add the update that the cache left, unless one of its rows has no room for its value."""
        state = self.state
        self.wait -= 1
        if state[_SIZE] == 2 and state[_FULL + _SPAN] > 0x8000:  # too large for any counter
            return False
        digest = state[_DIGEST]
        locate(0, 0, state, 4 * _LOW)
        for i in range(state[_COUNT]):
            at = state[state[_ROWS] // 4 + i] * state[_WIDTH]
            end = at + state[_WIDTH]
            if _find(0, 4 * _FULL, state, self.bank, at, end) < end:
                state[_DIGEST] = digest
                return False
        self.apply(0, 0, state, self.bank)
        return True

    @micropython.viper
    def settle(self) -> int:
        shared = self.state
        state = ptr32(shared)
        at = state[_LAST_SLOT] * (4 * _ENTRY) + state[_CACHE]
        while at >= state[_CACHE]:
            if ptr32(at + int(state))[_VALUE]:
                locate(0, 0, shared, at)
                self.apply(0, 0, shared, self.bank)
            at -= 4 * _ENTRY
        return state[_DIGEST]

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
        first, held = state[_FIRST], state[_HELD]
        size, room = state[_SIZE], state[_ROOM]
        try:
            state[_FIRST] = state[_ROOM] = 0
            state[_HELD], state[_SIZE] = _MOST_ROWS, 4
            _cache(state, 0, self, keys, values or 0, at, at + 1)
            locate(0, 0, state, 4 * _LOW)
            at = state[_ROWS] >> 2
            for i in range(len(rows)):  # powersum lists no rows, and touches them all
                rows[i] = state[at + i] if state[_COUNT] else i
            state[at], state[_COUNT] = 0, 1
            at = 0
            while (at := self.find(words, at, len(words))) < len(words):
                words[at] = 0
            self.apply(0, 0, state, words)
        finally:
            state[_FIRST], state[_HELD] = first, held
            state[_SIZE], state[_ROOM] = size, room

    def find(self, bank: "array[int]", start: int, stop: int) -> int:
        return _find(0, 4 * _NONZERO, self.state, bank, start, stop)

    @micropython.viper
    def put(self, frame: ptr8, at: int, word: uint) -> int:
        word = (word << 1 ^ 0 - (word >> 31 & 1)) & (uint(0xFFFF) << 16 | 0xFFFF)
        while word >= uint(127):
            ptr8(at + int(frame))[0] = word | 128
            word >>= 7
            at += 1
        ptr8(at + int(frame))[0] = word + 1
        return at + 1

    @micropython.viper
    def pack(self, frame: ptr8, at: int, limit: int, bank: ptr8, start: int, count: int) -> int:
        state = ptr32(self.state)
        size = state[_SIZE]
        sign = state[_FULL + _PIVOT]
        mask = uint(sign << 1) - 1
        counter = start * size + int(bank)
        spare = limit - at - count  # bytes, beyond one for each counter
        at += int(frame)
        while count:
            word = uint(ptr16(counter)[0] if size & 2 else ptr32(counter)[0])
            if word:
                word = (word << 1 ^ mask if word & sign else word << 1) & mask
                if spare < 4 and word >> 7 * spare >= uint(127):
                    word = uint(0)
                elif size & 2:
                    ptr16(counter)[0] = 0
                else:
                    ptr32(counter)[0] = 0
                while word >= uint(127):
                    ptr8(at)[0] = word | 128
                    word >>= 7
                    at += 1
                    spare -= 1
            ptr8(at)[0] = word + 1
            at += 1
            counter += size
            count -= 1
        return at - int(frame)

    @micropython.viper
    def seal(self, frame: ptr8, at: int):
        table = int(ptr32(self.state)) + 4 * _CRC_TABLE
        crc = mask = uint(0xFFFF) << 16 | 0xFFFF
        byte = int(frame) + 1
        at += int(frame)
        while byte - at:
            crc ^= ptr8(byte)[0]
            crc = crc >> 4 ^ ptr32(((crc & 15) << 2) + table)[0]
            crc = crc >> 4 ^ ptr32(((crc & 15) << 2) + table)[0]
            byte += 1
        crc ^= mask
        while byte - at - 5:
            ptr8(byte)[0] = crc | 128
            crc >>= 7
            byte += 1
        ptr8(byte)[0] = 0

    def fast_paths(
        self, gate: "array[int]", update: "Update", poll: "Poll", ticks_ms: "Callable[[], int]"
    ) -> "tuple[Update, Poll]":
        self.gate, self.update, self.poll, self.ticks_ms = gate, update, poll, ticks_ms
        return self._update, self._poll

    def _update(self, key: object, value: int = 1) -> bool:
        return _take(self, key, value) or self.update(key, value)

    def _poll(self) -> bool:
        if 0 <= self.ticks_ms() - self.gate[1] < self.gate[2]:
            return self.gate[3] != 0
        return self.poll()


@micropython.viper
def _take(self, key, value) -> bool:
    gate = ptr32(self.gate)
    taken = 0
    if not gate[0] - 1:
        gate[0] = 2
        if (
            _type(value) is _INT
            and value <= _MOST
            and value >= _LEAST
            and self.store_key(self.keys, 0, key)
        ):
            ptr32(self.values)[0] = int(value)
            taken = int(_cache(self.state, 0, self, self.keys, self.values, 0, 1))
        gate[0] = 1
    return bool(taken)
