"""Frames of either version, and recordings made from them."""

import contextlib

import reference
from chainsketch import Recording
from chainsketch.link.assembler import Assembler
from chainsketch.link.frames import Flag, Parser
from chainsketch.link.recorder import Recorder
from helpers import wire


def frame(sketch, window=0, flags=Flag.END, **fields):
    """A frame in the earliest version that has its flags."""
    words = wire.frame_words(sketch, window, flags=flags, **fields)
    return reference.frame([1 + (flags >= Flag.WOKE), *words[1:]])


class Host:
    """An assembler, with a recorder if there is a path, and all that it has given."""

    def __init__(self, path=None, **options):
        self.path, self.options, self.recorder = path, options, None
        self.windows, self.notices = [], []
        self.restart()

    def restart(self):
        self.close()
        self.assembler = Assembler()
        self.recorder = self.path and Recorder(self.path, self.assembler, **self.options)

    def take(self, data, time=0.0, source=None):
        """Returns, for each frame, whether it is acknowledged."""
        steps, answers = [], []
        for each in Parser().feed(data):
            steps += self.assembler.accept(each, time, source)
            answers.append(self.assembler.answer(each) == each.acknowledgement)
        if self.recorder and steps:
            self.recorder.store(steps)
        self.windows += [window for step in steps for window in step.windows]
        self.notices += [notice for step in steps for notice in step.notices]
        return answers

    def close(self):
        if self.recorder:
            self.recorder.close()


def record(path, timed_frames):
    """Times are datetimes or seconds."""
    with contextlib.closing(Host(path)) as host:
        for moment, data in timed_frames:
            host.take(data, moment if isinstance(moment, int | float) else moment.timestamp())


def stored(*paths, **selection):
    with Recording(paths) as recording:
        return list(recording.windows(**selection))


def total(*paths, **selection):
    with Recording(paths) as recording:
        return recording.sketch(**selection)


def outline(windows):
    return [(window.number, *window.losses) for window in windows]
