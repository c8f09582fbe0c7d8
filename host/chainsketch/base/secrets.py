"""Keeping passwords out of messages."""

from __future__ import annotations

import re

# SCHEME://USER: and then the password. A name that was treated as a path may have lost a slash.
# A password that is not percent-encoded may hold anything, so it runs to the last @; but where
# it starts like a port number, it must reach that @ without a space.
_PASSWORD = re.compile(
    r"(\b[a-z][a-z0-9+.-]{1,30}:[/\\]+[^\s:/\\]*:)(?:\S*|(?![\d\s])[^@\n]*(?:@\S*)?)@",
    re.IGNORECASE,
)


def hide_passwords(text: str) -> str:
    """The text with `***` for the password of any URL in it, whatever the scheme."""
    return _PASSWORD.sub(r"\1***@", text)
