"""The host package's layout. import-linter checks its layers, as set in pyproject.toml."""

from helpers.support import ROOT


def test_at_most_ten_files_are_at_the_top_of_the_package():
    files = [path.name for path in (ROOT / "host/chainsketch").iterdir() if path.is_file()]
    assert len([name for name in files if not name.startswith("_core.")]) <= 10
