"""Loading this gives the encoder its batches, clock and queue. The smallest boards go without."""

from time import ticks_add, ticks_diff, ticks_ms

from cs_encoder import Encoder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def start(encoder: Any, period_ms: int = 0, queue: int = 0) -> Any:
    encoder.period_ms, encoder.opened = period_ms, ticks_ms()
    encoder.queue = queue and __import__("cs_queue").Queue(encoder, queue)
    return encoder


def update_many(
    encoder: Any, keys: Any, values: Any = None, start: int = 0, stop: int | None = None
) -> bool:
    """Add a batch, or if any of it is invalid, nothing. Arrays "I" and "i" are fastest."""
    stop = len(keys) if stop is None else stop
    if not 0 <= start <= stop <= len(keys) or (values is not None and len(values) != len(keys)):
        raise ValueError("lengths differ")
    kernel = encoder.kernel
    if not encoder.basis and kernel.name != "portable" and kernel.takes(keys, values, start, stop):
        return encoder.guard(keys, values, start, stop)
    for i in range(start, stop):
        encoder.check(keys[i], 1 if values is None else values[i])
    kept = True
    for i in range(start, stop):
        kept = encoder.guard(keys[i], 1 if values is None else values[i], -1, 0) and kept
    return kept


def poll(encoder: Any) -> bool:
    """Do what is due without waiting for the host. True if nothing is left to send."""
    if encoder.queue:
        encoder.queue.drain(False)
    period = encoder.period_ms
    if period and ticks_diff(ticks_ms(), encoder.opened) >= period and not encoder.last:
        late = ticks_diff(ticks_ms(), encoder.opened) % period  # windows keep to the period's grid
        encoder.due, encoder.opened = True, ticks_add(ticks_ms(), -late)
    return not (encoder.due or encoder.link.held) or encoder.guard(None, 0, 0, 0)


Encoder.update_many = update_many
Encoder.poll = poll
