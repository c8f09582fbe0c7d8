"""The cffi description of the C core, which setup.py compiles."""

import sys
from pathlib import Path

from cffi import FFI

CORE = Path("host/core")  # setuptools wants paths relative to the project
WINDOWS = sys.platform == "win32"
# With no fused multiply-adds, every kernel rounds alike.
GCC_OPTIONS = ["-O3", "-Wall", "-Wextra", "-fvisibility=hidden", "-ffp-contract=off"]

ffi = FFI()
ffi.cdef((CORE / "api.h").read_text(encoding="utf-8"))
ffi.set_source(
    "chainsketch._core",
    '#include <stddef.h>\n#include <stdint.h>\n#include "api.h"',
    sources=sorted(path.as_posix() for path in CORE.rglob("*.c")),
    depends=sorted(path.as_posix() for path in CORE.rglob("*.h")),
    include_dirs=[CORE.as_posix()],
    libraries=[] if WINDOWS else ["m"],
    extra_compile_args=["/O2"] if WINDOWS else GCC_OPTIONS,
)
