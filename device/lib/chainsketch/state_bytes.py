"""The bytes of a saved state: words, packed and sealed as a frame's are (shared/state.md)."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from .kernels.kernel import Kernel

_MAGIC = b"cs"
_SEAL_BYTES = const(6)
_NO_MORE_ROWS = const(-1)
_MOST_WORDS = const(65)  # in a row


class Writer:
    """Collects words. It stops growing once it is over its limit."""

    def __init__(self, kernel: "Kernel", limit: int | None) -> None:
        self._kernel = kernel
        self._limit = limit
        self._scratch = bytearray(5 * _MOST_WORDS)
        self.data = bytearray(_MAGIC)

    def fits(self) -> bool:
        return self._limit is None or len(self.data) + _SEAL_BYTES <= self._limit

    def put(self, *words: int) -> None:
        for word in words:
            self.data += self._scratch[: self._kernel.put(self._scratch, 0, word)]

    def put_bytes(self, data: bytearray) -> None:
        self.put(len(data))
        self.data += data

    def put_rows(self, counters: "array[int]", width: int) -> None:
        row = 0
        while self.fits():
            row = self._kernel.find(counters, row * width, len(counters)) // width
            if row * width == len(counters):
                break
            self.put(row)
            words, scratch = counters[row * width : (row + 1) * width], self._scratch
            self.data += scratch[: self._kernel.pack(scratch, 0, len(scratch), words, 0, width)]
            row += 1
        self.put(_NO_MORE_ROWS)

    def sealed(self) -> bytes:
        self.data += bytes(_SEAL_BYTES)
        self._kernel.seal(self.data, len(self.data) - _SEAL_BYTES)
        return bytes(self.data)


class Reader:
    def __init__(self, kernel: "Kernel", state: bytes) -> None:
        self._state = state
        self._at = len(_MAGIC)
        copy = bytearray(state)
        if len(copy) < len(_MAGIC) + _SEAL_BYTES or copy[: len(_MAGIC)] != _MAGIC:
            raise ValueError("this is not an encoder's state")
        kernel.seal(copy, len(copy) - _SEAL_BYTES)
        if copy != state:
            raise ValueError("the state is damaged")

    def take(self) -> int:
        z = shift = 0
        while self._state[self._at] >= 128:
            z |= (self._state[self._at] & 127) << shift
            shift += 7
            self._at += 1
        z |= self._state[self._at] - 1 << shift
        self._at += 1
        return z >> 1 ^ -(z & 1)

    def is_over(self) -> bool:
        return self._at == len(self._state) - _SEAL_BYTES

    def take_many(self, count: int) -> list[int]:
        return [self.take() for _ in range(count)]

    def take_bytes(self) -> bytes:
        size = self.take()
        self._at += size
        return self._state[self._at - size : self._at]

    def take_rows(self, counters: "array[int]", width: int, narrow: bool) -> None:
        row = self.take()
        while row != _NO_MORE_ROWS:
            for at in range(row * width, (row + 1) * width):
                word = self.take()
                if narrow and not -0x8000 <= word <= 0x7FFF:
                    raise ValueError("the state needs counter_bits=32")
                counters[at] = word
            row = self.take()
