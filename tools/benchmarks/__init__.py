"""The measurements behind the docs. Each module is a section, with a `run` that prints tables."""
