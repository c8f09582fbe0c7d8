"""A mosquitto of the test's own on loopback, and clients to talk to it."""

import contextlib
import os
import queue
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from paho.mqtt import client as paho

from helpers.support import IN_CI, wait_until

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")

needs_mosquitto = pytest.mark.skipif(not IN_CI and not MOSQUITTO, reason="there is no mosquitto")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def accepts(port):
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


def make_certificates(folder):
    """ca.pem, and broker.pem with broker.key, which the CA has signed for localhost."""
    new = "openssl req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
    for rest in (
        "-subj /CN=authority -keyout ca.key -out ca.pem -addext keyUsage=critical,keyCertSign",
        "-subj /CN=localhost -keyout broker.key -out broker.pem -CA ca.pem -CAkey ca.key "
        "-addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE",
    ):
        subprocess.run(f"{new} {rest}".split(), cwd=folder, check=True, capture_output=True)


class Mosquitto:
    """Use it in `with`. `users` maps names to passwords, `acl` is the text of an access list, and
    `settings` are more lines of configuration. With `tls`, clients must trust `ca_file`."""

    def __init__(self, users=None, acl=None, tls=False, settings="set_tcp_nodelay true"):
        self._temporary = tempfile.TemporaryDirectory()
        self.folder = folder = Path(self._temporary.name)
        self.port, self.ca_file = free_port(), folder / "ca.pem" if tls else None
        self.url = f"{'mqtts://localhost' if tls else 'mqtt://127.0.0.1'}:{self.port}/fleet"
        self._process = None
        # Started by root, it would otherwise become a user who cannot read this folder.
        lines = ["user root", f"listener {self.port} 127.0.0.1", settings]
        lines.append("password_file passwords" if users else "allow_anonymous true")
        if users:
            (folder / "passwords").write_text("".join(f"{u}:{p}\n" for u, p in users.items()))
            subprocess.run(["mosquitto_passwd", "-U", folder / "passwords"], check=True)
        if acl:
            (folder / "acl").write_text(acl)
            lines.append("acl_file acl")
        if tls:
            make_certificates(folder)
            lines += ["certfile broker.pem", "keyfile broker.key"]
        (folder / "conf").write_text("\n".join(lines) + "\n")

    def start(self):
        with open(self.folder / "log", "ab") as log:
            self._process = subprocess.Popen([MOSQUITTO, "-c", "conf"], cwd=self.folder, stderr=log)
        wait_until(lambda: self._process.poll() is not None or accepts(self.port))
        assert self._process.poll() is None, self.log

    def kill(self):
        """As kill -9 does."""
        self._process.kill()
        self._process.wait()

    def restart(self):
        self.kill()
        self.start()

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
        self._temporary.cleanup()


class Client:
    """Use it in `with`. It publishes, and keeps the messages of one subscription."""

    def __init__(self, broker, topic="fleet/+/acks", user=None, password=None):
        self.messages, subscribed = queue.SimpleQueue(), queue.SimpleQueue()
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe(topic)
        client.on_subscribe = lambda *_: subscribed.put(None)
        client.on_message = lambda _, __, each: self.messages.put((each.topic, each.payload))
        client.username_pw_set(user, password)
        if broker.ca_file:
            client.tls_set(str(broker.ca_file))
        client.connect("localhost" if broker.ca_file else "127.0.0.1", broker.port)
        client.loop_start()
        subscribed.get(timeout=60)

    def publish(self, topic, payload, retain=False):
        """Returns once the broker has it."""
        self._client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(60)

    def send(self, frame, board=1, retain=False):
        self.publish(f"fleet/{board:08x}/frames", frame, retain)

    def receive(self):
        return self.messages.get(timeout=60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
