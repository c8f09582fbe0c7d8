"""The modes: what an encoder does with an update, and how it makes frames."""
