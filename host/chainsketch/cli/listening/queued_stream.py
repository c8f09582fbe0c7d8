"""Writing to a stream whose reader may stall, without stalling too."""

from __future__ import annotations

import io
import os
import threading
import time
from collections import deque
from typing import IO, Any

_RETRY_SECONDS = 0.01


class QueuedStream(io.TextIOBase):
    """A text stream that queues what is written, for a thread to pass on. The thread bypasses the
    stream's buffer, because holding that buffer's lock would block the program's exit."""

    def __init__(self, stream: IO[str]) -> None:
        stream.flush()
        buffer: Any = stream.buffer  # type: ignore[attr-defined]
        self._stream, self._raw = stream, getattr(buffer, "raw", buffer)
        self._queue: deque[bytes] = deque()
        self._changed = threading.Condition()
        self.backlog = 0
        """How many bytes are queued."""
        self.error: Exception | None = None
        """Why nothing more can be written, if so."""
        threading.Thread(target=self._run, name="output", daemon=True).start()

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return str(getattr(self._stream, "encoding", None) or "utf-8")

    def isatty(self) -> bool:
        return self._stream.isatty()

    def write(self, text: str) -> int:
        data = text.replace("\n", os.linesep).encode(self.encoding, "backslashreplace")
        with self._changed:
            if data and self.error is None:
                self._queue.append(data)
                self.backlog += len(data)
                self._changed.notify_all()
        return len(text)

    def drain(self, timeout: float) -> bool:
        """Wait until the queue is empty, or the time is up. Returns whether it is empty."""
        with self._changed:
            return self._changed.wait_for(lambda: not self._queue, timeout)

    def close(self) -> None:
        """Leaves the stream itself open."""
        super().close()
        with self._changed:
            self._changed.notify_all()

    def _run(self) -> None:
        while data := self._next():
            try:
                self._write_all(data)
            except Exception as error:  # if the thread died, the listener would wait for ever
                self.error = error
            with self._changed:
                self._queue.popleft()
                self.backlog -= len(data)
                self._changed.notify_all()

    def _next(self) -> bytes:
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self.closed)
            return b"" if self.closed else self._queue[0]

    def _write_all(self, data: bytes) -> None:
        while data and self.error is None:
            count = self._raw.write(data)
            if not count:  # another program has made the descriptor non-blocking
                time.sleep(_RETRY_SECONDS)
            data = data[count:]
