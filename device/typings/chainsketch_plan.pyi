"""The module that `chainsketch flash` writes."""

from typing import Any

PLAN: tuple[int, ...]
OPTIONS: dict[str, Any]
