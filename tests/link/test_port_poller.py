"""The thread that reads every port."""

import os
import queue
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from chainsketch.link.sources.serial_port import PortPoller

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the poller reads file descriptors")


def test_a_port_that_is_refused_or_lost_leaves_the_others_alone():
    poller, stopping, room = PortPoller(), threading.Event(), threading.Event()
    got = queue.SimpleQueue()
    (slow, slow_board), (quick, quick_board) = socket.socketpair(), socket.socketpair()

    def take(arrival):
        got.put(arrival.data)
        return True

    with slow, slow_board, quick, quick_board, ThreadPoolExecutor() as threads:
        try:
            held = threads.submit(
                poller.serve, slow.fileno(), lambda data: room.is_set() and take(data), stopping
            )
            lost = threads.submit(poller.serve, quick.fileno(), take, stopping)
            slow_board.send(b"kept")
            quick_board.send(b"quick")
            assert got.get(timeout=30) == b"quick"
            quick_board.close()
            assert isinstance(lost.exception(30), OSError)
            room.set()
            assert got.get(timeout=30) == b"kept"
        finally:
            stopping.set()
        assert held.result(30) is None
