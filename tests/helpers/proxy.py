"""A bad network between MQTT clients and a test's broker, on loopback."""

import collections
import contextlib
import random
import select
import socket
import threading
import time

PUBLISH, RETAIN = 0x30, 1


def split_packets(data):
    """The whole packets, and what is left."""
    packets = []
    while len(data) >= 3 or (len(data) == 2 and data[1] < 128):
        size = 2 + data[1] if data[1] < 128 else 3 + data[1] - 128 + 128 * data[2]
        if len(data) < size:
            break
        packets.append(data[:size])
        data = data[size:]
    return packets, data


class Proxy:
    """Use it in `with`. Everything takes `delay` seconds each way. `repeat`, `retain` and `cut` are
    chances for each message: that a client's comes again later, that it is to be retained, and that
    the connection drops in the middle of it. TLS can only be delayed."""

    def __init__(self, broker, delay=0, repeat=0, retain=0, cut=0):
        self._target = "127.0.0.1", broker.port
        self._split = (lambda data: ([data], b"")) if broker.ca_file else split_packets
        self.delay, self._repeat, self._retain, self._cut = delay, repeat, retain, cut
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port = self._server.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}/fleet"
        self.counts = collections.Counter()
        self.from_clients = []
        """Each packet, after the time when it came."""
        self.dead = set()
        """Connections that stay open and carry nothing, as when a router forgets them."""
        self._stopping, self._threads = threading.Event(), []

    def _start(self, target, *arguments):
        self._threads.append(threading.Thread(target=target, args=arguments))
        self._threads[-1].start()

    def _accept(self):
        while not self._stopping.is_set():
            if select.select([self._server], [], [], 0.05)[0]:
                self._start(self._carry, self._server.accept()[0], self.counts["connections"])
                self.counts["connections"] += 1

    def _carry(self, client, number):
        chance, due, sent = random.Random(number), collections.deque(), []
        with client, contextlib.suppress(OSError), socket.create_connection(self._target) as broker:
            other, rest = {client: broker, broker: client}, {client: b"", broker: b""}
            for end in other:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while not self._stopping.is_set() and number not in self.dead:
                for end in select.select(list(other), [], [], 0.01)[0]:
                    if not (data := end.recv(65536)):
                        return
                    packets, rest[end] = self._split(rest[end] + data)
                    if end is client:
                        self.from_clients += [(time.monotonic(), each) for each in packets]
                        packets = [each for p in packets for each in self._spoil(p, sent, chance)]
                    due.extend((time.monotonic() + self.delay, other[end], p) for p in packets)
                while due and due[0][0] <= time.monotonic():
                    _, end, packet = due.popleft()
                    if packet[0] & ~RETAIN == PUBLISH and self._happens("cut", self._cut, chance):
                        return end.sendall(packet[: chance.randrange(len(packet))])
                    end.sendall(packet)
                    self.counts["answers"] += end is client and packet[0] == PUBLISH
            self._stopping.wait()

    def _spoil(self, packet, sent, chance):
        if packet[0] != PUBLISH:
            return [packet]
        if self._happens("retained", self._retain, chance):
            packet = bytes([PUBLISH | RETAIN]) + packet[1:]
        sent.append(packet)
        repeated = self._happens("repeated", self._repeat, chance)
        return [packet, chance.choice(sent)] if repeated else [packet]

    def _happens(self, name, probability, chance):
        happens = chance.random() < probability
        self.counts[name] += happens
        return happens

    def __enter__(self):
        self._start(self._accept)
        return self

    def __exit__(self, *_):
        self._stopping.set()
        for thread in self._threads:
            thread.join()
        self._server.close()
