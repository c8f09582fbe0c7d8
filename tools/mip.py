"""Rewrite device/package.json, the list of files that mip installs: python tools/mip.py"""

import json

from chainsketch import __version__
from chainsketch.boards import library

PATH = library.resource("device/package.json")


def text() -> str:
    """mip cannot choose files by processor, so every native module is listed."""
    names = library.module_names() + library.native_names()
    urls = ",\n".join(f"    {json.dumps([name, f'lib/{name}'])}" for name in names)
    return f'{{\n  "version": "{__version__}",\n  "urls": [\n{urls}\n  ]\n}}\n'


if __name__ == "__main__":
    PATH.write_text(text(), encoding="ascii")
