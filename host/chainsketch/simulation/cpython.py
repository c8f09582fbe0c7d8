"""Runs a board's program under CPython, by adding what the device library needs of MicroPython.

It is a script, and imports nothing from the package, whose name the device library shares.
"""

from __future__ import annotations

import _thread
import asyncio
import builtins
import collections.abc
import gc
import os
import queue
import runpy
import signal
import sys
import threading
import time
import traceback
import types
import typing


class Input:
    """Standard input, with the methods of a UART."""

    def __init__(self) -> None:
        self._bytes: queue.SimpleQueue[int] = queue.SimpleQueue()
        threading.Thread(target=self._fill, daemon=True).start()

    def _fill(self) -> None:
        while data := os.read(0, 4096):
            for byte in data:
                self._bytes.put(byte)
        os._exit(0)  # the simulator has gone

    def any(self) -> int:
        return self._bytes.qsize()

    def readinto(self, buffer: bytearray) -> int:
        buffer[0] = self._bytes.get()
        return 1


def micropython_module() -> types.ModuleType:
    """There is no heap to lock. A signal makes the main thread run what is scheduled."""
    scheduled: collections.deque[typing.Any] = collections.deque()

    def schedule(function: typing.Any, argument: object) -> None:
        scheduled.append((function, argument))
        _thread.interrupt_main(signal.SIGINT)

    def run_scheduled(*_: object) -> None:
        while scheduled:
            function, argument = scheduled.popleft()
            function(argument)

    signal.signal(signal.SIGINT, run_scheduled)
    module = types.ModuleType("micropython")
    vars(module).update(
        const=lambda value: value,
        schedule=schedule,
        heap_lock=lambda: None,
        heap_unlock=lambda: 0,
        alloc_emergency_exception_buf=lambda size: None,
    )
    return module


def print_exception(error: BaseException, file: typing.TextIO | None = None) -> None:
    traceback.print_exception(error, file=file or sys.stdout)


def execfile(path: str, names: dict[str, object]) -> None:
    with open(path, "rb") as file:
        exec(compile(file.read(), path, "exec"), names)


def main(script: str) -> None:
    vars(time).update(
        ticks_ms=lambda: time.monotonic_ns() // 10**6,
        ticks_us=lambda: time.monotonic_ns() // 1000,
        ticks_add=lambda ticks, delta: ticks + delta,
        ticks_diff=lambda later, earlier: later - earlier,
        sleep_ms=lambda count: time.sleep(count / 1000),
    )
    vars(gc).update(mem_free=lambda: 2**20, mem_alloc=lambda: 0)
    vars(asyncio).update(sleep_ms=lambda count: asyncio.sleep(count / 1000))
    vars(sys).update(print_exception=print_exception)
    sys.modules["micropython"] = micropython_module()
    # MicroPython ignores annotations, and CPython looks up their names.
    vars(builtins).update(Any=typing.Any, Callable=collections.abc.Callable)
    vars(builtins).update(execfile=execfile)
    vars(sys)["stdin"] = types.SimpleNamespace(buffer=Input())
    sys.path[:0] = [os.path.dirname(script), *os.environ["MICROPYPATH"].split(os.pathsep)]
    sys.dont_write_bytecode = True
    runpy.run_path(script, run_name="__main__")


if __name__ == "__main__":
    main(sys.argv[1])
