"""MicroPython's unix port made to act as a board: a REPL on a port, with files and resets.

A crash resets it, and so does its watchdog: a file named `watchdog`, which holds a time limit in
milliseconds, and is fed by being written again. A soft reset does not stop that.
"""

import fcntl
import os
import select
import subprocess
import termios
import threading
import time
import tty
from pathlib import Path

import pytest

from chainsketch.simulation import runtimes
from helpers.support import IN_CI, wait_until

HAS_RAW_REPL = (1, 27)  # the first release whose unix port does
RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
BANNER = b'Type "help()" for more information.\r\n>>> '
RUN_MAIN = """\
try: exec(compile(open('main.py').read(), 'main.py', 'exec'))
except BaseException as e: __import__('sys').print_exception(e)
"""


class PtyBoard:
    def __init__(self, folder, heap="256K"):
        self._command = runtimes.micropython(HAS_RAW_REPL) or []
        is_old = len(self._command) == 1 and runtimes._release(self._command[0]) < HAS_RAW_REPL
        if not IN_CI and (is_old or not self._command):
            pytest.skip("this needs MicroPython 1.27 or later")
        self.folder, self._heap = Path(folder).absolute(), heap
        self.folder.mkdir(exist_ok=True)
        (self._host, self._device), (self._board, self._console) = os.openpty(), os.openpty()
        self.port, self._stopping = os.ttyname(self._device), False
        tty.setraw(self._device)
        os.set_blocking(self._host, False)
        self._watchdog, self.hard_resets = self.folder / "watchdog", 0

    def _boot(self, raw, greeting=b"MPY: soft reboot\r\n"):
        tty.setraw(self._console)
        settings = termios.tcgetattr(self._console)
        settings[3] |= termios.ISIG | termios.NOFLSH
        settings[6][termios.VQUIT] = settings[6][termios.VSUSP] = b"\0"
        termios.tcsetattr(self._console, termios.TCSANOW, settings)
        arguments = ["-i", "-c", RUN_MAIN] if not raw and (self.folder / "main.py").exists() else []
        process = subprocess.Popen(
            [*self._command, "-X", f"heapsize={self._heap}", *arguments],
            env=os.environ | {"MICROPYPATH": f"{self.folder / 'lib'}:.frozen"},
            **dict.fromkeys(("stdin", "stdout", "stderr"), self._console),
            cwd=self.folder,
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )
        if not arguments:
            self._swallow(b">>> ")
        if raw:
            os.write(self._board, b"\x01")
            self._swallow(RAW_PROMPT)
        self._send(greeting + RAW_PROMPT * raw)
        return process

    def _swallow(self, ending):
        seen = b""
        while not seen.endswith(ending):
            assert select.select([self._board], [], [], 60)[0], seen
            seen += os.read(self._board, 1)

    def _send(self, data):
        while data and select.select([], [self._host], [], 0.2)[1]:
            data = data[os.write(self._host, data) :]

    def put(self, files):
        for name, text in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_text(text)

    def files(self):
        """Each file's contents, by its path."""
        paths = (path for path in self.folder.rglob("*") if path.is_file())
        return {path.relative_to(self.folder).as_posix(): path.read_bytes() for path in paths}

    def press_reset(self):
        resets = self.hard_resets
        self._watchdog.write_text("0")
        wait_until(lambda: self.hard_resets > resets)

    def _starved(self):
        if not self._watchdog.exists():
            return False
        limit_ms = self._watchdog.read_text()
        return limit_ms and time.time() - self._watchdog.stat().st_mtime > int(limit_ms) / 1000

    def _run(self, process):
        said = b""
        while not self._stopping:
            status = process.poll()  # first, so that all it said before it ended is read
            ready = select.select([self._host, self._board], [], [], 0.01)[0]
            if self._starved():
                process.kill()
                process.wait()
            if self._host in ready and process.poll() is None:
                os.write(self._board, os.read(self._host, 4096))
            if self._board in ready:
                self._send(data := os.read(self._board, 4096))
                said = (said + data)[-64:]
            elif (status or 0) < 0:
                self._watchdog.unlink(missing_ok=True)
                self.hard_resets += 1
                termios.tcflush(self._console, termios.TCIFLUSH)
                process = self._boot(False, BANNER)
            elif status is not None:  # a soft reset ends the process
                process = self._boot(raw=b">>> " not in said[-12:])
        process.kill()
        process.wait()

    def __enter__(self):
        """The first boot is over before a test can put a main.py there."""
        self._thread = threading.Thread(target=self._run, args=(self._boot(False),))
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping = True
        self._thread.join()
        for descriptor in (self._host, self._device, self._board, self._console):
            os.close(descriptor)
