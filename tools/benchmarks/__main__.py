"""tools/benchmark [SECTION ...]"""

import importlib
import platform
import sys

from chainsketch.base.core import KERNELS

from .common import NoData

SPEED = ("decoding", "encoding", "boards", "accuracy")
SECTIONS = (
    *SPEED,
    "sizes",
    "powersum",
    "uniformity",
    "c_library",
    "hashing",
    "recovery",
    "trust",
    "claims",
    "link",
    "fleet",
    "listener_memory",
    "recordings",
)

if __name__ == "__main__":
    chosen = sys.argv[1:] or SPEED
    if not set(chosen) <= set(SECTIONS):
        sys.exit(f"usage: tools/benchmark [{' | '.join(SECTIONS)} ...]")
    print(f"{platform.machine()}, {KERNELS[-1]} kernel, Python {platform.python_version()}")
    for name in chosen:
        print(f"\n## {name}", flush=True)
        try:
            importlib.import_module(f"benchmarks.{name}").run()
        except NoData as error:
            print(f"\nThe rest of this section is skipped: {error}")
