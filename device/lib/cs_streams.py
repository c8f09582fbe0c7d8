"""Reading and writing any stream without waiting for ever, or allocating."""

from time import ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def readable(stream: Any) -> Any:
    """A function that does what `any` would."""
    import select

    poller = select.poll()
    try:
        poller.register(stream, select.POLLIN)
    except (OSError, TypeError):
        raise ValueError("acknowledgements need a stream that can be polled; or pass ack=False")

    def ready() -> bool:
        for _ in poller.ipoll(0):
            return True
        return False

    return ready


def writer(stream: Any) -> Any:
    """A function that writes the start of a frame. What a full or broken stream does not take is
    lost, as on a wire."""
    put, ranged = stream.write, True
    try:
        put(b"", 0, 0)  # native streams take a range; one written in Python costs a copy
    except TypeError:
        ranged = False
    except OSError:
        pass

    def write(frame: bytearray, size: int) -> None:
        sent, moved = 0, ticks_ms()
        try:
            while sent < size and ticks_diff(ticks_ms(), moved) < 50:
                count = put(frame, sent, size - sent) if ranged else put(frame[sent:size])
                if count or (count is None and not ranged):
                    sent, moved = sent + (count or size), ticks_ms()
        except OSError:
            pass

    return write
