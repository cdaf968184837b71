"""A real `fairhull feed` process, a real MQTT broker, and what passes between them."""

import asyncio
import base64
import hashlib
import json
import os
import signal
import subprocess
import urllib.request
from contextlib import contextmanager
from datetime import UTC, datetime

from aiokafka import AIOKafkaConsumer
from paho.mqtt import publish
from prometheus_client.parser import text_string_to_metric_families

from tests.support.marine import NOON
from tests.support.product import FAIRHULL, fairhull, read_csv
from tests.support.services import Server, free_port, program, wait_until

HOST = "127.0.0.1"
PASSWORD = "made-up"


class Mosquitto(Server):
    def prepare(self):
        salt = b"twelve bytes"
        digest = hashlib.sha512(PASSWORD.encode() + salt).digest()
        passwords = self.folder / "passwords"
        passwords.write_text(f"crew:$6${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}\n")
        settings = [f"listener {self.port} {HOST}", f"password_file {passwords}", "persistence true"]
        settings += ["max_queued_messages 1000000"]  # as the manual asks
        settings += ["user root"] if os.geteuid() == 0 else []  # or it could not read its folder
        (self.folder / "mosquitto.conf").write_text("\n".join(settings) + "\n")
        return [program("mosquitto"), "-c", "mosquitto.conf"]

    def publish(self, topic, *payloads, retain=False):
        messages = [(topic, payload, 1, retain) for payload in payloads]
        publish.multiple(messages, HOST, self.port, auth={"username": "crew", "password": PASSWORD})

    @contextmanager
    def paused(self):
        self._child.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._child.send_signal(signal.SIGCONT)


class MosquittoWithTls(Mosquitto):
    def prepare(self):
        command = super().prepare()
        request = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext"
        subprocess.run(
            [*request.split(), f"subjectAltName=IP:{HOST}"], cwd=self.folder, check=True, capture_output=True
        )
        with (self.folder / "mosquitto.conf").open("a") as settings:
            settings.write("certfile cert.pem\nkeyfile key.pem\n")
        return command


class Feed:
    def __init__(self, arguments, log, env, stdin):
        self.port, self.log = free_port(), log
        command = [*FAIRHULL, "feed", *map(str, arguments), "--port", str(self.port)]
        with log.open("w") as file:
            self.process = subprocess.Popen(command, stdin=stdin, stderr=file, env=os.environ | env)

    def metric(self, name, **labels):
        assert self.process.poll() is None, "the feed ended"
        with urllib.request.urlopen(f"http://{HOST}:{self.port}/metrics", timeout=10) as response:
            families = list(text_string_to_metric_families(response.read().decode()))
        samples = (sample for family in families for sample in family.samples)
        return sum(s.value for s in samples if s.name == f"fairhull_feed_{name}" and labels.items() <= s.labels.items())

    def wait_for(self, name, value, **labels):
        wait_until(lambda: self.metric(name, **labels) == value, 120, f"{name} to be {value}")

    def end(self, number=None):
        """Its exit status and log."""
        if number:
            self.process.send_signal(number)
        status, log = self.process.wait(120), self.log.read_text()
        assert "Traceback" not in log
        return status, log


def reading(n):
    time = datetime.fromtimestamp(NOON + 60 * n, UTC).isoformat()
    return json.dumps({"time": time, "ship": "aurora", "stw_kn": 12, "shaft_power_kw": n}).encode() + b"\n"


def samples(url):
    return read_csv(fairhull("export", "samples", "--database", url).stdout)


async def consume(address, topic, last):
    consumer = AIOKafkaConsumer(topic, bootstrap_servers=address, auto_offset_reset="earliest")
    messages = []
    async with consumer, asyncio.timeout(60):
        async for message in consumer:
            messages.append([item["shaft_power_kw"] for item in json.loads(message.value)])
            if last in messages[-1]:
                break
    return messages
