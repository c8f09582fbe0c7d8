"""Installing the device library without `flash`: with mip, or frozen into firmware."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import emulators
import mip
from chainsketch import Plan, __version__
from chainsketch.boards import library, maintenance
from helpers.ptyboard import PtyBoard
from helpers.support import IN_CI, ROOT, needs_micropython

MANIFEST_READER = emulators.CACHE / "source" / "tools" / "manifestfile.py"


def test_the_mip_package_lists_the_current_files():
    assert mip.PATH.read_text() == mip.text(), "run python tools/mip.py"


@needs_micropython
def test_mip_installs_the_library_with_its_native_kernel_and_uninstall_removes_it():
    shutil.copytree(ROOT / "device", "device")
    with PtyBoard("board") as board:
        (board.folder / "lib").mkdir()
        mpremote = [sys.executable, "-m", "mpremote", "connect", board.port]
        code = f"import chainsketch; print(chainsketch.Encoder({Plan(16, 4).words}).kernel.name)"
        said = subprocess.check_output(
            [*mpremote, "mip", "install", "device/package.json", "+", "exec", code], timeout=120
        )
        assert said.split()[-1] == b"native"
        assert maintenance.status(board.port).library == __version__
        maintenance.uninstall(board.port)
        assert list((board.folder / "lib").iterdir()) == []


@pytest.mark.skipif(not IN_CI and not MANIFEST_READER.exists(), reason="run tools/cores source")
@pytest.mark.parametrize("viper", [True, False])
def test_the_manifest_freezes_every_module(viper):
    reader = runpy.run_path(str(MANIFEST_READER))
    Path("manifest.py").write_text(f"include({str(ROOT / 'device')!r}, viper={viper})")
    manifest = reader["ManifestFile"](reader["MODE_FREEZE"], {"MPY_LIB_DIR": None})
    manifest.execute("manifest.py")
    kernels = library.KERNELS if viper else ("native", "portable")
    assert sorted(file.target_path for file in manifest.files()) == library.module_names(kernels)
    assert {file.metadata.version for file in manifest.files()} == {__version__}
