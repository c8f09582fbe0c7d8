"""Finding the windows that several recordings share, so that each is counted once.

Each listener numbers windows itself, so a window is identified by its boot and its number there.
"""

from __future__ import annotations

import bisect
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ..errors import InputError
from .rows import Found, Member, Table


class _Cover:
    """A set of numbers, as the starts and stops of its runs in one sorted list."""

    def __init__(self) -> None:
        self._edges: list[int] = []

    def add(self, start: int, stop: int) -> None:
        low, high = bisect.bisect_left(self._edges, start), bisect.bisect(self._edges, stop)
        self._edges[low:high] = [start] * (low % 2 == 0) + [stop] * (high % 2 == 0)

    def count(self, start: int, stop: int) -> int:
        low, high = bisect.bisect(self._edges, start), bisect.bisect(self._edges, stop)
        edges = [start] * (low % 2) + self._edges[low:high] + [stop] * (high % 2)
        return sum(edges[1::2]) - sum(edges[::2])


def repeats(candidates: Sequence[Found]) -> Iterator[Found]:
    """The rows of one board that only repeat others. A complete copy is preferred to an incomplete
    one, and a sum to its parts."""
    tables = {each.table for each in candidates}
    elsewhere: dict[tuple[Table, int], _Cover] = defaultdict(_Cover)  # by boot
    singles: dict[tuple[int, int], list[Found]] = defaultdict(list)
    for (lost, *_), found in sorted(zip(map(_rank, candidates), candidates, strict=True)):
        table, row = found
        members = found.members()
        shared = sum(elsewhere[table, each.boot].count(*_own(each)) for each in members)
        origin = members[0].boot, members[0].own
        single = row.span == 1 and not row.losses
        if shared == row.span and not (single and _differs(found, singles[origin])):
            yield found
            continue
        if 0 < shared < row.span and not lost:
            raise InputError(
                f"{table.name} has windows {row.number}..{row.last} of board {row.board} in a "
                "rolled-up sum, and another recording has only some of them: they would count "
                "twice, so select from one at a time"
            )
        if single:
            singles[origin].append(found)
        for other in tables - {table}:
            for each in members:
                elsewhere[other, each.boot].add(*_own(each))


def _own(member: Member) -> tuple[int, int]:
    return member.own, member.own + member.span


def _rank(found: Found) -> tuple[bool, bool, int, int, int]:
    table, row = found
    lost = bool(row.losses) and not found.sketch().counters.any()
    return lost, bool(row.losses), -row.span, table.position, row.id


def _differs(found: Found, others: list[Found]) -> bool:
    """Two boots can have the same id, so complete windows with one origin may still differ."""
    rivals = [each.sketch() for each in others if each.table is not found.table]
    return bool(rivals) and found.sketch() not in rivals
