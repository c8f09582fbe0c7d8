"""What a link must provide: a way for frames to reach the host, and for its answers to return."""

from time import sleep_ms

TYPE_CHECKING = False


class Link:
    """Subclass this for a client or radio of your own, and pass it as `Encoder(link=...)`.

    Only `send` is required, with `receive` if the host can answer. A link may lose, damage or
    repeat frames.
    """

    usual_frame = 1024  # bytes, if the heap has room. Larger frames make `poll` take longer
    max_frame = 8192  # the most that it can carry, which must be at least 250
    retry_ms = 200  # the least time before a frame is sent again
    grace_ms = 0  # added to the default timeout. Raise it while the link is connecting
    error: object = None  # why the link is not working, if it knows

    # How much of the frame on offer the link has already written or copied. A link that keeps this
    # up to date lets the encoder refresh the time at the end of a frame that has to wait.
    bytes_committed = 8192

    def open(self, board: int) -> None:
        """Called once, with the board's id."""

    if TYPE_CHECKING:  # every link provides this

        def send(self, frame: bytearray, size: int) -> bool:
            """Offer `frame[:size]` without waiting. True once all of it is taken, or lost. Until
            then this is called again with the same frame."""

    def receive(self) -> int:
        """The next byte from the host, or -1 if none has come. It never waits."""
        return -1

    def idle(self, most_ms: int) -> None:
        """Sleep while an answer is awaited. It may return early, and should once one comes."""
        sleep_ms(1)

    def explain(self) -> object:
        """Why a window is not yet delivered, as far as the link knows, or None."""
        return self.error

    def tend(self) -> None:
        """Called by `poll` about once a second while there is nothing to send. It never waits."""
