"""A board's values and files, in few round trips. Every file that is written is checked."""

from __future__ import annotations

import ast
import base64
import functools
import hashlib
import posixpath
import stat
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from ..errors import BoardError
from .terminal import CodeError as CodeError
from .terminal import Terminal

_TRIES = 3
_STEP, _PASTED_STEP = 1536, 192  # bytes of a file in one piece of code
_DIGESTS = """\
from hashlib import sha256
def digest(name):
 h = sha256()
 with open(name, 'rb') as f:
  while 1:
   b = f.read(512)
   if not b: return h.digest()
   h.update(b)
print([digest(name) for name in {names!r}])
"""
_LIST = """\
import os
try: print(os.listdir({folder}))
except OSError: print(None)
"""


class Repl(Terminal):
    def value(self, code: str) -> Any:
        """The literal that the code prints."""
        output = self.run(code)
        try:
            return ast.literal_eval(output.strip())
        except (ValueError, SyntaxError):
            raise CodeError(f"unexpected output {output[:60]!r}") from None

    def can(self, code: str) -> bool:
        """Whether the code runs."""
        try:
            self.run(code)
        except CodeError:
            return False
        return True

    @functools.cached_property
    def _has_sha256(self) -> bool:
        return self.can("from hashlib import sha256")

    @functools.cached_property
    def _has_base64(self) -> bool:
        return self.can("from binascii import a2b_base64")

    def listing(self, folder: str = "") -> list[str] | None:
        """The paths in a folder, or None if there is no such folder."""
        names = self.value(_LIST.format(folder=repr(folder) if folder else ""))
        return None if names is None else [posixpath.join(folder, name) for name in names]

    def _present(self, names: Collection[str]) -> list[str]:
        folders = {posixpath.dirname(name) for name in names}
        paths = {path for folder in folders for path in self.listing(folder) or ()}
        return [name for name in names if name in paths]

    def exists(self, name: str) -> bool:
        return bool(self._present([name]))

    def read(self, name: str) -> bytes:
        self.run(f"f = open({name!r}, 'rb')")
        data = b"".join(iter(lambda: self.value("print(f.read(256))"), b""))
        self.run("f.close()")
        return data

    def head(self, name: str, count: int) -> bytes:
        """A file's first bytes."""
        return bytes(self.value(f"with open({name!r}, 'rb') as f: print(f.read({count}))"))

    def folders_among(self, paths: Collection[str]) -> list[str]:
        modes = self.value(f"import os\nprint([os.stat(path)[0] for path in {list(paths)!r}])")
        return [path for path, mode in zip(paths, modes, strict=True) if stat.S_ISDIR(mode)]

    def digests(self, names: Collection[str]) -> dict[str, bytes]:
        """The SHA-256 of each of these files that the board has."""
        present = self._present(names)
        if present and self._has_sha256:
            return dict(zip(present, self.value(_DIGESTS.format(names=present)), strict=True))
        return {name: hashlib.sha256(self.read(name)).digest() for name in present}

    def differing(self, contents: Mapping[str, bytes]) -> list[str]:
        """The files that the board lacks, or holds with other contents."""
        held = self.digests(contents)
        return [n for n, data in contents.items() if held.get(n) != hashlib.sha256(data).digest()]

    def holds(self, name: str, data: bytes) -> bool:
        return not self.differing({name: data})

    def remove(self, names: Iterable[str]) -> None:
        if names := list(names):
            self.run(f"import os\nfor name in {names!r}: os.remove(name)")

    def remove_empty(self, folders: Iterable[str]) -> None:
        for folder in folders:
            if self.listing(folder) == []:
                self.run(f"import os\nos.rmdir({folder!r})")

    def write(self, name: str, data: bytes) -> None:
        self.write_all({name: data})

    def write_all(
        self, contents: Mapping[str, bytes], progress: Callable[[int, int], object] | None = None
    ) -> None:
        """Write the files that are not there already, and check what the board then holds."""
        cause, wrong = "it reads back wrong", list(contents)
        for attempt in range(_TRIES + 1):
            try:
                wrong = self.differing({name: contents[name] for name in wrong})
                if not wrong:
                    return
                for folder in sorted({posixpath.dirname(name) for name in wrong}):
                    self._make_folder(folder)
                for done, name in enumerate(wrong if attempt < _TRIES else ()):
                    if progress:
                        progress(done, len(wrong))
                    self._put(name, contents[name])
            except CodeError as error:
                cause = str(error)
        raise BoardError(
            f"cannot write {wrong[0]} on {self.device} ({cause}): "
            "free some space on the board, or try another cable"
        )

    def _make_folder(self, folder: str) -> None:
        if folder and self.listing(folder) is None:
            self._make_folder(posixpath.dirname(folder))
            self.run(f"import os\nos.mkdir({folder!r})")

    def _put(self, name: str, data: bytes) -> None:
        step = _PASTED_STEP if self.pasting else _STEP
        pieces = [data[at : at + step] for at in range(0, len(data) or 1, step)]
        codes = [self._write_code(piece) for piece in pieces]
        codes[0] = f"f = open({name!r}, 'wb')\n{codes[0]}"
        codes[-1] += "\nf.close()"
        try:
            for code in codes:
                self.run(code)
        except CodeError:
            self.can("f.close()")
            raise

    def _write_code(self, data: bytes) -> str:
        if data.isascii() or not self._has_base64:
            return f"f.write({data!r})"
        return f"from binascii import a2b_base64 as a\nf.write(a({base64.b64encode(data)!r}))"

    def __enter__(self) -> Repl:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
