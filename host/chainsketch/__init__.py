"""Linear sketches on MicroPython boards, decoded on the host by Chaining Pursuit."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis.comparison import Comparison, compare
    from .boards.flashing import flash
    from .encoding.embedding import matrix
    from .encoding.text import key
    from .errors import (
        BoardError,
        Error,
        FileError,
        InputError,
        InputWarning,
        MissingExtra,
        PlanError,
    )
    from .link.listener import Health, Listener, Notice, Text
    from .names import Names
    from .plan import Plan
    from .planning.sizing import largest_plan
    from .profiles import PaperConstants, Pass
    from .readers import encode_file
    from .result import Result
    from .simulation.faults import Faults
    from .simulation.hardware import Hardware
    from .simulation.simulator import Simulator
    from .sketch import Sketch
    from .store.recording import Recording
    from .store.rollups import rollup
    from .views.plots import plot_history
    from .window import Window

__version__ = "1.2.0"
__all__ = [
    "BoardError",
    "Comparison",
    "Error",
    "Faults",
    "FileError",
    "Hardware",
    "Health",
    "InputError",
    "InputWarning",
    "Listener",
    "MissingExtra",
    "Names",
    "Notice",
    "PaperConstants",
    "Pass",
    "Plan",
    "PlanError",
    "Recording",
    "Result",
    "Simulator",
    "Sketch",
    "Text",
    "Window",
    "compare",
    "encode_file",
    "flash",
    "key",
    "largest_plan",
    "matrix",
    "plot_history",
    "rollup",
]

# Names load when first used, so that a command pays only for what it needs.
_MODULES = {
    "analysis.comparison": "Comparison compare",
    "simulation.faults": "Faults",
    "boards.flashing": "flash",
    "simulation.hardware": "Hardware",
    "simulation.simulator": "Simulator",
    "encoding.embedding": "matrix",
    "errors": "BoardError Error FileError InputError InputWarning MissingExtra PlanError",
    "link.listener": "Health Listener Notice Text",
    "names": "Names",
    "plan": "Plan",
    "profiles": "PaperConstants Pass",
    "readers": "encode_file",
    "result": "Result",
    "planning.sizing": "largest_plan",
    "sketch": "Sketch",
    "store.recording": "Recording",
    "store.rollups": "rollup",
    "encoding.text": "key",
    "views.plots": "plot_history",
    "window": "Window",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names.split():
                globals()[name] = getattr(importlib.import_module(f".{module}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
