"""A small plant, served by a real HTTP server: in this process on a clock that tests move, or as a child."""

import os
import re
import socket
import sys
import threading
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime

import httpx
import uvicorn

from iowatch import console
from iowatch.plant import parse_plant
from iowatch.times import MINUTE_MS, from_ms, to_ms
from iowatch.web import create_app, open_service
from iowatch.web.jobs import standard_jobs
from tests.servers.processes import Child, wait_for

PLANT = """
[plant]
name = "Test plant"
timezone = "Europe/Rome"
assess_every = "0s"

[[unit]]
id = "CDU"
nominal_sulphur = 3.3
nominal_tan = 0.3

[[item]]
id = "E-8"
unit = "CDU"
material = "carbon_steel"
temperature_tag = "TI-1"
nominal_temperature = 266
probability_class = 3
consequence_class = 4

[[iow]]
id = "Outlet"
item = "E-8"
tag = "TI-1"
level = "standard"
high = 300
respond_within = "30m"
"""
START_MS = to_ms(datetime(2024, 2, 1, tzinfo=UTC))


def reading(time_ms, value, tag="TI-1"):
    return {"tag": tag, "time": from_ms(time_ms).isoformat(), "value": value}


def csv_of(readings):
    return "tag,time,value\n" + "".join(f"{r['tag']},{r['time']},{r['value']}\n" for r in readings)


@contextmanager
def listening(service, **settings):
    """The service's API and console on a free port. Yields the server, and the port."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        app = create_app(service, console.router, **settings)
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, lifespan="off"))
        thread, port = threading.Thread(target=server.run, args=([listener],)), listener.getsockname()[1]
        thread.start()
        try:
            yield server, port
        finally:
            server.should_exit = True
            thread.join()


class Api:
    http: httpx.Client

    def get(self, path, **params):
        response = self.http.get(f"/api/v1/{path}", params=params)
        assert response.status_code == 200, response.text
        return response.json()

    def post(self, path, body=None, status=200):
        response = self.http.post(f"/api/v1/{path}", json=body)
        assert response.status_code == status, response.text
        return response.json()

    def alert(self):
        """The one alert on the limit."""
        alerts = self.get("alerts", kind="exceedance")
        assert len(alerts) == 1
        return alerts[0]

    def act(self, verb, status=200, **body):
        return self.post(f"alerts/{self.alert()['id']}/{verb}", body or None, status)

    def trail(self, deliveries=False):
        entries = self.get(f"alerts/{self.alert()['id']}/trail")
        return [entry for entry in entries if entry["kind"].startswith("deliver") == deliveries]

    def story(self):
        return [entry["kind"] for entry in self.trail()]


class Site(Api):
    """Its background jobs run only when `work` is called."""

    def __init__(self, folder, plant=PLANT, now_ms=START_MS, **settings):
        self.folder, self.now_ms, self._settings = folder, now_ms, settings
        self._open(plant)

    def _open(self, plant):
        self.plant_text = plant
        with ExitStack() as stack:
            opened = open_service(parse_plant(plant), self.folder, now_ms=lambda: self.now_ms)
            self.service = stack.enter_context(opened)
            self.jobs = standard_jobs(self.service, "http://console.test")
            _, self.port = stack.enter_context(listening(self.service, **self._settings))
            self.url = f"http://127.0.0.1:{self.port}"
            self.http = stack.enter_context(httpx.Client(base_url=self.url, timeout=60, verify=False))
            self.close = stack.pop_all().close

    def restart(self, plant=None):
        self.close()
        self._open(plant or self.plant_text)

    def work(self, after_ms=0):
        """Let time pass, and run each job once. Returns what went wrong, by job."""
        self.now_ms += after_ms
        problems = {}
        for job in self.jobs:
            try:
                job.run()
            except Exception as error:
                if not job.name.startswith("route "):
                    raise
                problems[job.name] = str(error)
        return problems

    def measure(self, value):
        """A reading, a minute after the last."""
        self.now_ms += MINUTE_MS
        return self.post("readings", reading(self.now_ms, value))


class Command(Child, Api):
    """An `iowatch` command in a process of its own."""

    def __init__(self, folder, *arguments, **env):
        clean = {name: value for name, value in os.environ.items() if not name.startswith("IOWATCH_")}
        super().__init__([sys.executable, "-m", "iowatch", *arguments], None, clean | env)
        self._folder, self._starts = folder, 0
        self.http = httpx.Client(timeout=60, verify=False)

    def start(self):
        self._starts += 1
        self.log = self._folder / f"{self.command[3]}-{id(self)}-{self._starts}.log"
        return super().start()

    def serve(self, ready=True):
        self.start()
        found = self.wait_for(lambda: re.search(r"https?://127.0.0.1:\d+", self.output()), "its address")
        self.http.base_url = self.url = found[0]
        path = "/readyz" if ready else "/healthz"
        self.wait_for(lambda: self.http.get(path).status_code == 200, path)
        return self

    def finish(self):
        """Run it to its end, and return the exit status."""
        self.start()
        wait_for(lambda: not self.running, "the command to end")
        return self.process.returncode
