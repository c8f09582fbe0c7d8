"""The board's one frame buffer, and the format of what is written to it (shared/frames.md)."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .kernels.kernel import Kernel

END = const(1)  # the frame ends its window
LAST = const(2)  # no window follows
WRAPPED = const(4)  # the window is known only modulo 2^32
STREAM = const(8)  # the frame holds whole updates
MIXED = const(16)  # the window's rows do not all sketch the same signal
WOKE = const(32)  # the boot may have begun with a wake; this and the rest need version 2
REST = const(64)  # the board holds no later update, and will say when it does
LATE = const(128)  # the window is longer than its period
SPLIT = const(256)  # the rows at the frame's edges may be only partly in it

VERSION_AT = const(2)
WORD_BYTES = const(5)  # at most
CRC_BYTES = const(5)


class Frame:
    """The start is written once. Records follow it, and then the fields that change."""

    def __init__(self, kernel: "Kernel", width: int) -> None:
        self.kernel = kernel
        self.width = width  # words in a row
        self.data = bytearray()
        self.boot = self.boot_at = 0  # the boot's id, and where it is
        self.start = self.at = self.limit = 0  # the records' start, their end and their limit
        self.full = 0  # past here, there is no room to begin a row, or in stream mode an update
        self.size = 0  # once it is sealed
        self.age_at = 0  # where its age is, if it has one
        self.identity = bytearray(CRC_BYTES)  # what the host's answer must quote

    def put(self, word: int) -> None:
        self.at = self.kernel.put(self.data, self.at, word)

    def seal(self, at: int) -> None:
        """End the frame with the CRC of its bytes before `at`."""
        self.kernel.seal(self.data, at)
        self.size = at + CRC_BYTES + 1  # with the closing zero
