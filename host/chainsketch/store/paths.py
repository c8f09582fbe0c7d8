"""A file's URI for SQLite, and whether the file is on a network share."""

from __future__ import annotations

import ctypes
import os
import re
import subprocess
import sys
from pathlib import Path, PurePath
from urllib.parse import quote

_DRIVE_REMOTE = 4  # from Windows' GetDriveType
_REMOTE_KINDS = re.compile(
    r"nfs4?|cifs|smb.*|ncpfs|afs|ceph|glusterfs|lustre|gpfs|gfs2|ocfs2|davfs"
    r"|9p|drvfs|virtiofs|vboxsf|prl_fs|fakeowner|fuse|fuse\..*"  # a virtual machine's host, too
)


def address(path: PurePath) -> str:
    """The URI of an absolute path. SQLite refuses a host, so a share's goes in the URI's path."""
    text = path.as_posix()
    if path.drive:  # Windows, which has a long form of each path
        text = re.sub(r"^//\?/(UNC/)?", lambda found: "//" if found[1] else "", text)
    return "file://" + quote(os.fsencode(text if text.startswith("/") else f"/{text}"), "/:")


def is_remote(path: Path) -> bool:
    """Whether a resolved path is on a network share, or might be."""
    if sys.platform == "win32":
        drive = path.drive.removeprefix("\\\\?\\")
        if not drive.endswith(":"):
            return True
        return bool(ctypes.windll.kernel32.GetDriveTypeW(f"{drive}\\") == _DRIVE_REMOTE)
    try:
        if sys.platform == "linux":
            return mounted_remotely(path, os.fsdecode(Path("/proc/self/mounts").read_bytes()))
        local = subprocess.run(["df", "-l", path.parent], capture_output=True, check=False)
        return len(local.stdout.splitlines()) < 2
    except OSError:
        return True


def mounted_remotely(path: PurePath, mounts: str) -> bool:
    """`mounts` is the text of /proc/self/mounts, in which a later line hides an earlier one."""
    kind, depth = "", 0
    for line in mounts.splitlines():
        _, escaped, its_kind, *_ = line.split(" ")
        folder = PurePath(re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), escaped))
        if len(folder.parts) >= depth and folder.parts == path.parts[: len(folder.parts)]:
            kind, depth = its_kind, len(folder.parts)
    return bool(_REMOTE_KINDS.fullmatch(kind))
