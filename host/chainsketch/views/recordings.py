"""What `info` says about a recording."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..display import labels
from ..display.escape import plain
from ..errors import counted
from . import facts
from .facts import Fact

if TYPE_CHECKING:
    from ..store.excerpt import BoardSummary, Excerpt, Stretch

_LISTED = 12  # changes of plan, for each board


def describe(selected: Excerpt, baud: int) -> list[Fact]:
    boards, stretches, unfinished = selected.summary, selected.stretches(), selected.unfinished
    rolled, sums = selected.rolled_up()
    notes = selected.caveats() + selected.notices()
    windows = sum(each.windows for each in boards)
    fields = {
        "windows": windows,
        "boards": [_to_json(each) for each in boards],
        "unfinished": unfinished,
        "rolled_up": rolled,
        "plans": [_to_json(each) | {"plan": each.plan.to_dict()} for each in stretches],
        "notes": notes,
    }
    text = f"{counted(windows, 'window')} from {counted(len(boards), 'board')}"
    text += f", {rolled:,} of them rolled up into {counted(sums, 'sum')}" * bool(sums)
    report = [Fact("recording", text, fields)]
    plans = list(dict.fromkeys(each.plan for each in stretches))
    places: dict[str, list[Fact]] = {each.board: [] for each in boards}
    for each in stretches if len(plans) > 1 else ():
        text = f"windows {each.first}..{each.last} have plan {plans.index(each.plan) + 1}"
        places[each.board].append(Fact("", f"{text}, from {labels.time(each.since)}", {}))
    for board in boards:
        text = (
            f"windows {board.first}..{board.last}, {board.incomplete or 'none'} incomplete, "
            f"{labels.time(board.since)} to {labels.time(board.until)}"
        )
        report += [Fact(f"board {plain(board.board)}", text, {}), *places[board.board][:_LISTED]]
        if (more := len(places[board.board]) - _LISTED) > 0:
            report.append(Fact("", f"and {counted(more, 'more change')} of plan", {}))
    for name in unfinished:
        text = "has a partly received window; listen again to finish it"
        report.append(Fact(f"board {name}", text, {}))
    report += [Fact("note", plain(note), {}) for note in notes]
    for number, plan in enumerate(plans, 1):
        first, *others = facts.of_plan(plan, baud)
        report += [first._replace(label=f"plan {number}") if len(plans) > 1 else first, *others]
    return report


def _to_json(entry: BoardSummary | Stretch) -> dict[str, Any]:
    fields = entry._asdict()
    return fields | {name: fields[name].isoformat() for name in fields.keys() & {"since", "until"}}
