"""Moved to `display.labels`."""

from ..display.labels import error, key, size, time, value

__all__ = ["error", "key", "size", "time", "value"]
