"""Runs lockstep.py in CPython, with the C library in place of the MicroPython one:

python c_encoder.py libchainsketch.so
"""

import ctypes
import os
import sys
import traceback
from ctypes import CFUNCTYPE, Structure, byref, c_bool, c_int, c_size_t, c_uint16, c_uint32
from ctypes import c_void_p as pointer

OK, SENDING, NO_HOST, DROPPED = range(4)
ENCODER_BYTES = 512  # at least the size of a `chainsketch`

library = ctypes.CDLL(sys.argv[1])
libc = ctypes.CDLL(None)
libc.malloc.restype = pointer


class Plan(Structure):
    _fields_ = (("words", pointer), ("count", c_size_t), ("mode", pointer), ("frame", c_size_t))


class Link(Structure):
    _fields_ = (
        ("write", CFUNCTYPE(c_size_t, pointer, pointer, c_size_t)),
        ("read", CFUNCTYPE(c_int, pointer)),
        ("milliseconds", CFUNCTYPE(c_uint32, pointer)),
        ("idle", CFUNCTYPE(None, pointer)),
        ("context", pointer),
    )


class Options(Structure):
    _fields_ = (
        *((name, c_uint32) for name in ("period_ms", "board", "boot")),
        *((name, c_uint16) for name in ("retry_ms", "timeout_ms")),
        ("one_way", c_bool),
    )


def stop(failure):
    """An exception cannot pass through C, so one in a callback ends the process."""
    traceback.print_exception(failure.exc_value, file=sys.stdout)
    os._exit(1)


class Encoder:
    """The calls of lockstep.py. `mode`, `frame_bytes` and `memory_bytes` are those of a plan.h."""

    def __init__(self, words, stream, mode, frame_bytes, memory_bytes, **options):
        from world import TICKS, clock

        def write(_, data, size):
            assert size <= frame_bytes, "a frame is too large"
            return stream.write(ctypes.string_at(data, size), 0, size)

        def read(_):
            byte = bytearray(1)
            return byte[0] if stream.any() and stream.readinto(byte) else -1

        def milliseconds(_):
            """It wraps when MicroPython's ticks would."""
            ticks = clock.ticks_ms()
            return ticks if ticks < TICKS // 2 else ticks - TICKS + 2**32

        callbacks = write, read, milliseconds, lambda _: clock.sleep_ms(1)
        kinds = (kind for _, kind in Link._fields_)
        self._link = Link(*(kind(callback) for callback, kind in zip(callbacks, kinds)))
        array = (c_uint32 * len(words))(*words)
        address = ctypes.addressof(ctypes.c_char.in_dll(library, mode))
        plan = Plan(ctypes.addressof(array), len(words), address, frame_bytes)
        self._state = ctypes.create_string_buffer(ENCODER_BYTES)
        memory = pointer(libc.malloc(c_size_t(memory_bytes)))  # so that ASan knows its end
        arguments = byref(plan), byref(self._link), byref(Options(**options))
        self._call("init", *arguments, memory, c_size_t(memory_bytes))

    def _call(self, name, *arguments):
        status = getattr(library, f"chainsketch_{name}")(self._state, *arguments)
        if status < 0:
            raise ValueError(f"chainsketch_{name} returned {status}")
        return status == OK

    def update(self, key, value=1):
        if isinstance(key, bytes):
            return self._call("update_bytes", key, c_size_t(len(key)), value)
        return self._call("update", ctypes.c_uint64(key), value)

    def poll(self):
        return self._call("poll")

    def flush(self, wait, last):
        if wait:
            return self._call("close" if last else "flush")
        self._call("end_window")
        return self.poll()


if __name__ == "__main__":
    sys.unraisablehook = stop
    sys.print_exception = lambda error: traceback.print_exception(error, file=sys.stdout)
    sys.modules["chainsketch"] = sys.modules[__name__]
    import json  # noqa: F401  (before world.py replaces the modules that it needs)
    import random  # noqa: F401

    import lockstep  # noqa: F401
