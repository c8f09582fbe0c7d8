"""The byte layouts that shared/ specifies."""
