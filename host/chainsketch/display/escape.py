"""Making what a board or a file says safe to show."""


def plain(text: str) -> str:
    """With anything that a terminal would obey spelled out as an escape."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
