"""Moved to `display.escape`."""

from ..display.escape import plain

__all__ = ["plain"]
