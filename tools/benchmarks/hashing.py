"""Where multipoint evaluation overtakes Horner's rule."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from chainsketch import Plan
from chainsketch.encoding import multipoint

from .common import check, duration, seconds, sparse, table


def _rows() -> Iterator[tuple[str, ...]]:
    for count in (2**12, 2**14, 2**15, 2**16, 2**17, 2**18):
        plan, keys = Plan(32, count, passes=[(1, 1000, count, count)]), sparse(1, 32, count)[0]
        ways = partial(plan._core.locate, keys), partial(multipoint.locate, plan, keys)
        check(np.array_equal(ways[0](), ways[1]()), "multipoint evaluation")
        yield f"{count:,}", *(duration(seconds(way)) for way in ways)


def run() -> None:
    table("Coefficients and keys | Horner's rule | Multipoint", _rows())
