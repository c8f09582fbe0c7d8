"""A link over a byte stream: a UART, a socket, or the console's two halves."""

from time import sleep_ms

from ..link import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from select import poll

    from .protocol import Stream


def watch(stream: object, writing: bool = False) -> "poll | None":
    """A poller for a stream, if the firmware can make one."""
    try:
        import select

        poller = select.poll()
        poller.register(stream, select.POLLOUT if writing else select.POLLIN)
        is_ready(poller)  # only the first call allocates
        return poller
    except (AttributeError, ImportError, OSError, TypeError):
        return None


def is_ready(poller: "poll", wait_ms: int = 0) -> bool:
    for _ in poller.ipoll(wait_ms):  # unlike `poll`, this allocates nothing
        return True
    return False


class StreamLink(Link):
    def __init__(self, writer: "Stream", reader: "Stream | None") -> None:
        """With no `reader`, the link is one way."""
        if hasattr(writer, "setblocking"):  # a socket, whose peer may stall
            writer.setblocking(False)
        write: Callable[..., int | None] = writer.write
        self._ranged = True  # a native stream takes a range, and any other costs a copy
        try:
            write(b"", 0, 0)
        except TypeError:
            self._ranged = False
        except OSError:
            pass
        self._write = write
        self.error = None
        self.bytes_committed = 0
        self._reader = reader
        self._byte = bytearray(1)
        self._any: Callable[[], int] | None = getattr(reader, "any", None)
        self._poller = None
        if reader is not None and not self._any:
            self._poller = watch(reader)
            if not self._poller:
                raise ValueError("acknowledgements need a stream that can be polled, or ack=False")

    def write(self, data: bytes | bytearray, start: int, count: int) -> int:
        """How many bytes the stream took. What a broken one is given is lost, as on a wire."""
        try:
            self.error = None
            if self._ranged:
                return self._write(data, start, count) or 0
            taken = self._write(data[start : start + count])
            return count if taken is None else taken
        except OSError as error:
            self.error = error
            return count

    def send(self, frame: bytearray, size: int) -> bool:
        sent = self.bytes_committed
        sent += self.write(frame, sent, size - sent)
        self.bytes_committed = sent if sent < size else 0
        return sent >= size

    def receive(self) -> int:
        try:
            waiting = is_ready(self._poller) if self._poller else self._any and self._any()
            if waiting and self._reader and self._reader.readinto(self._byte):
                return self._byte[0]
        except OSError:
            pass
        return -1

    def idle(self, most_ms: int) -> None:
        if self._poller and not is_ready(self._poller):
            is_ready(self._poller, most_ms)
        else:  # a stream that has ended is always ready
            sleep_ms(1)
