"""What `listen` says of a window, in JSON and CSV. The live view and the metrics start here too."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..analysis.changes import Change
from ..display import labels
from ..result import Result
from ..window import Window
from . import results

_MEAN_DIGITS = 3  # beyond the scale's


@dataclass(frozen=True)
class Report:
    """A window, decoded only if it is ever shown."""

    window: Window
    change: Change | None = None
    names: results.Names = None

    @cached_property
    def result(self) -> Result:
        return self.window.sketch.decode()

    @property
    def loss(self) -> str | None:
        window = self.window
        if not window.losses:
            return None
        return f"board {window.board}, window {window.number}: {'; '.join(window.losses)}"


def change_entries(change: Change) -> Iterator[tuple[int, int, float]]:
    """Each key, its units for `change_value`, and its error."""
    for key, units, error in results.entries(change.result):
        yield key, units, error / change.divisor


def change_value(change: Change, units: int, style: str = "") -> str:
    """Rounded if the mean is not whole. `style` is as for `labels.value`."""
    plan = change.result.plan
    if not units % change.divisor:
        return labels.value(plan, units // change.divisor, style)
    digits = len(str(plan.scale)) - 1 + _MEAN_DIGITS
    return (
        format(units / (change.divisor * plan.scale), f"{style}.{digits}f")
        .rstrip("0")
        .removesuffix(".")
    )


def to_json(report: Report, changes: bool) -> dict[str, Any]:
    fields = results.window_to_json(report.window, report.result, report.names)
    window = report.window
    for name, moment in ("started", window.started), ("ended", window.ended):
        fields[name] = moment and moment.isoformat(timespec="milliseconds")
    fields["duration"] = window.duration
    if changes:
        fields["changes"] = report.change and _change_to_json(report.change, report.names)
    return fields


def _change_to_json(change: Change, names: results.Names) -> dict[str, Any]:
    fields = {
        "baseline": change.windows,
        "baseline_scale": change.scale,
        **results.to_json(change.result, names),
    }
    for spike in fields["spikes"]:
        spike["value"] /= change.divisor
        spike["error"] /= change.divisor
    return fields


def csv_header(changes: bool, named: bool) -> str:
    if not changes:
        return results.window_csv_header({} if named else None)
    return "time,board,window,status,baseline,key,change,error" + (",name" if named else "")


def to_csv(report: Report, changes: bool) -> list[str]:
    """With `changes`, those take the place of the window's own entries."""
    window, change, names = report.window, report.change, report.names
    if not changes:
        return results.window_to_csv(window, report.result, names)
    start = f"{window.time.isoformat(timespec='milliseconds')},0x{window.board},{window.number}"
    blank = ",," if names is None else ",,,"
    if change is None:
        return [f"{start},,0,{blank}"]
    lines = []
    plain = results.to_csv(change.result, names)
    for line, (_, units, error) in zip(plain, change_entries(change), strict=True):
        key, _, _, *name = line.split(",", 3)
        lines.append(",".join([key, change_value(change, units), f"{error:.6g}", *name]))
    return [f"{start},{change.result.status},{change.windows},{line}" for line in lines or [blank]]
