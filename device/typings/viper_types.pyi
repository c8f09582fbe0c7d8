"""The names that the viper emitter provides, for type checkers."""

from typing import Any

# As a cast or as the type of an argument, each takes any buffer or address.
ptr8: Any
ptr16: Any
ptr32: Any

uint = int
