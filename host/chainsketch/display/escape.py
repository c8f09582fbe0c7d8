"""Makes text from a board or a file safe to show."""


def plain(text: str) -> str:
    """Replace control codes and other unprintable characters with backslash escapes."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
