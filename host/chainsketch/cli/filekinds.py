"""Telling plans, sketches and recordings apart by their first bytes."""

from __future__ import annotations

import os

from ..base import files


def kind_of(path: str) -> str | None:
    """Returns "sketch", "recording", "plan", or None for any other file or a pipe."""
    from ..formats import sketchfile  # imported here so that --help does not load numpy
    from ..store import database

    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        return None
    with files.reading(path) as file:
        head = file.read(256)
    if head.startswith(database.MAGIC):
        return "recording"
    if head and sketchfile.MAGIC.startswith(head[: len(sketchfile.MAGIC)]):
        return "sketch"
    return "plan" if head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{") else None
