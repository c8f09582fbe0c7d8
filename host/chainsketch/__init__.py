"""Linear sketches on MicroPython boards, decoded on the host by Chaining Pursuit."""

from .embedding import matrix
from .errors import BoardError, Error, FileError, InputError, MissingExtra, PlanError
from .plan import Plan
from .profiles import PaperConstants, Pass
from .result import Result
from .sketch import Sketch

__all__ = [
    "BoardError",
    "Error",
    "FileError",
    "InputError",
    "MissingExtra",
    "PaperConstants",
    "Pass",
    "Plan",
    "PlanError",
    "Result",
    "Sketch",
    "matrix",
]
