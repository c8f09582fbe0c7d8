"""Drawing on matplotlib axes, from plain values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import import_extra
from .escape import plain

MAX_BARS = 32
POSITIVE, NEGATIVE = "#2b6cb0", "#c05621"
_NAME_WIDTH = 32


def axes_or_new(ax: Any, height: float) -> Any:
    """New axes come from pyplot, so that a notebook shows them."""
    if ax is not None:
        return ax
    pyplot = import_extra("matplotlib.pyplot", "plot", "plotting")
    return pyplot.subplots(figsize=(9, height), layout="constrained")[1]


def bars_height(count: int) -> float:
    """In inches."""
    return 1.2 + 0.2 * max(min(count, MAX_BARS), 4)


def caption(label: str, name: str | None) -> str:
    """A key and its name, shortened, and escaped so that matplotlib does not read a formula."""
    name = plain(name or "")
    if len(name) > _NAME_WIDTH:
        name = name[: _NAME_WIDTH - 1] + "…"
    return f"{label} {name}".rstrip().replace("$", r"\$")


def bars(
    ax: Any,
    captions: Sequence[str],
    values: NDArray[Any],
    errors: NDArray[Any],
    notes: Sequence[str],
    quantity: str = "value",
) -> None:
    """A horizontal bar for each caption. `values` and `errors` may have further entries."""
    count = len(captions)
    places, shown, spread = np.arange(count), values[:count], errors[:count]
    known = np.isfinite(spread)
    ax.barh(
        places,
        np.where(known, shown, 0),
        xerr=np.where(known, spread, 0) if spread.any() else None,
        color=[NEGATIVE if value < 0 else POSITIVE for value in shown],
        error_kw={"lw": 1, "capsize": 2},
    )
    for place in places[~known]:
        ax.text(0, place, " unknown", va="center", size=8)
    ax.set_yticks(places, captions, family="monospace", size=8)
    ax.set_ylim(max(count, 4) - 0.4, -0.6)
    ax.locator_params("x", nbins=5)  # long numbers would overlap
    ax.axvline(0, color="black", lw=0.8)
    ax.set_xlabel(quantity + (f" (the {count} largest)" if len(values) > count else ""))
    ax.set_title("\n".join(notes), size=9)
    ax.spines[["top", "right"]].set_visible(False)
