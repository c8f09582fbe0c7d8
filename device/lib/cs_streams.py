"""Making any stream behave like a UART: `any`, and a `write` that takes a range."""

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


def ranged(stream: Any) -> Any:
    """For a stream written in Python. It costs a copy of each frame."""

    def write(frame: bytearray, start: int, count: int) -> int:
        written = stream.write(frame[start : start + count])
        return count if written is None else written

    return write
