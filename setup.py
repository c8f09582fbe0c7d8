"""Builds the C core, and puts the device code and test vectors inside the package."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithResources(build_py):
    def run(self) -> None:
        super().run()
        for folder in ("device", "shared/vectors"):
            target = Path(self.build_lib, "chainsketch", "_resources", folder)
            shutil.rmtree(target, ignore_errors=True)
            shutil.copytree(folder, target, ignore=shutil.ignore_patterns("__pycache__"))


setup(cffi_modules=["host/core/bindings.py:ffi"], cmdclass={"build_py": BuildWithResources})
