"""The stream mode: hold only the seed, and send each update's rows and contribution."""

import cs_encoder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Encoder(cs_encoder.Encoder):
    def add(self, keys: Any, values: Any, start: int, stop: int) -> bool:
        kernel, link = self.kernel, self.link
        for at in range(start, stop):
            if link.held and not link.wait(link.timeout_ms):
                link.dropped += stop - at
                return False
            amounts = kernel.column(keys, values, at)
            link.put(2 * kernel.row(0))
            link.at = kernel.move(link.frame, link.at, amounts, 0, kernel.width)
            for trial in range(1, kernel.trials):
                link.put(2 * kernel.row(trial) + 1)
            if link.at > link.limit:
                link.send(0, kernel.rows, 8)
        return True

    def finish(self, patience_ms: int) -> bool:
        self.link.send(0, self.kernel.rows, 11 if self.last else 9)
        return True
