"""An encoder's options, checked. docs/device.md explains them. Used only during set-up."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .link import Link


class Options:
    def __init__(
        self,
        mode: str = "window",
        kernel: str | None = None,
        fastest: str | None = None,
        link: "Link | None" = None,
        ack: bool = True,
        board: int | None = None,
        timeout_ms: int | None = None,
        retry_ms: int | None = None,
        period_ms: int = 0,
        queue: int = 0,
        rows: int = 32,
        banks: int | None = None,
        overflow: str = "send",
        state: bytes | None = None,
        woke: bool | None = None,
        lean: bool | None = None,
        counter_bits: int = 32,
        timed: bool = True,
        slept_ms: int | None = None,
    ) -> None:
        self.mode, self.rows, self.banks, self.overflow = mode, rows, banks, overflow
        self.kernel, self.fastest, self.counter_bits = kernel, fastest, counter_bits
        self.link, self.ack, self.board, self.timed = link, ack, board, timed
        self.timeout_ms, self.retry_ms = timeout_ms, retry_ms
        self.period_ms, self.queue, self.lean = int(period_ms), queue, lean
        self.state, self.woke, self.slept_ms = state, woke, slept_ms
        self.notes: list[str] = []  # why faster kernels were skipped

    def check(self) -> None:
        if self.mode not in ("window", "stream", "scan") or (
            self.mode == "scan" and (self.period_ms or self.queue)
        ):
            raise ValueError("mode must be window, stream, or scan with no period or queue")
        for amount in (self.rows, self.timeout_ms, self.retry_ms):
            _require(amount is None or amount > 0, "sizes and times must be positive")
        for amount in (self.period_ms, self.queue, self.slept_ms or 0):
            _require(amount >= 0, "sizes and times must be positive")
        _require(self.overflow in ("send", "wrap"), "overflow must be send or wrap")
        _require(not (self.board or 0) >> 32, "a board's id has 32 bits")
        _require(self.banks in (None, 1, 2), "banks must be 1 or 2")
        _require(self.counter_bits in (16, 32), "counter_bits must be 16 or 32")
        _require(self.counter_bits == 32 or self.overflow == "send", "16-bit counters never wrap")
        _require(not isinstance(self.state, str), "a state is bytes: open its file with 'rb'")


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise ValueError(message)
