"""A real Mosquitto on 127.0.0.1, with a plain port, a TLS port and one user, and a subscriber."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

HOST, USER, PASSWORD = "127.0.0.1", "bms", "corréct h0rse"
PATIENCE_S = 60


def program(name):
    path = shutil.which(name, path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def make_credentials(folder):
    """The password file, and two certificates that sign themselves: for this host, and another."""
    (folder / "passwords").touch(0o600)
    commands = [[program("mosquitto_passwd"), "-b", "passwords", USER, PASSWORD]]
    for name, subject in (("own", f"IP:{HOST}"), ("other", "DNS:broker.invalid")):
        words = (
            f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 "
            f"-subj /CN={name} -addext subjectAltName={subject} -keyout {name}.key -out {name}.pem"
        )
        commands.append([program("openssl"), *words.split()])
    for command in commands:
        subprocess.run(command, cwd=folder, check=True, capture_output=True)


def until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Mosquitto:
    """It keeps nothing on disk, so a restart forgets every retained message."""

    def __init__(self, folder, credentials):
        self._folder, self._credentials = folder, credentials
        self.process = None
        (folder / "mosquitto.log").touch()
        with ExitStack() as stack:
            free = [stack.enter_context(socket.create_server((HOST, 0))) for _ in range(2)]
            self.port, self.tls_port = (each.getsockname()[1] for each in free)
        self.url = f"mqtt://{USER}@{HOST}:{self.port}"
        self.tls_url = f"mqtts://{USER}@{HOST}:{self.tls_port}"

    def start(self, certificate="own"):
        lines = [
            f"user {getpass.getuser()}",
            "log_type all",
            "allow_anonymous false",
            "set_tcp_nodelay true",
            f"password_file {self._credentials / 'passwords'}",
            f"listener {self.port} {HOST}",
            f"listener {self.tls_port} {HOST}",
            f"certfile {self._credentials / certificate}.pem",
            f"keyfile {self._credentials / certificate}.key",
        ]
        (configuration := self._folder / "mosquitto.conf").write_text("\n".join([*lines, ""]))
        with (self._folder / "mosquitto.log").open("w") as log:
            self.process = subprocess.Popen([program("mosquitto"), "-c", configuration], stderr=log)
        until(lambda: " running" in self.log() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log()

    def log(self):
        return (self._folder / "mosquitto.log").read_text()

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()


class Subscriber:
    """To everything. ``heard`` has each topic's payloads in order."""

    def __init__(self, broker):
        self.heard, self._marks = {}, []
        self._client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self._client.username_pw_set(USER, PASSWORD)
        self._client.on_message = self._hear
        self._client.connect(HOST, broker.port)
        self._client.subscribe("#")
        self.catch_up()

    def _hear(self, _client, _data, message):
        if message.topic == "mark":
            self._marks.append(message)
        else:
            text = message.payload.decode()
            content = json.loads(text) if text.startswith("{") else text
            self.heard.setdefault(message.topic, []).append(content)

    def catch_up(self):
        """Returns all that the broker had taken by now."""
        self._client.publish("mark")
        deadline = time.monotonic() + PATIENCE_S
        while not self._marks:
            assert not self._client.loop(0.1) and time.monotonic() < deadline
        self._marks.pop()
        return self.heard

    def wait_for(self, topic, payload):
        until(lambda: self.catch_up().get(topic, [None])[-1] == payload)
