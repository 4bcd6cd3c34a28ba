"""Child processes that tests start, and waiting for them on conditions."""

import socket
import subprocess
import time


class Unavailable(Exception):
    """A server cannot be had on this machine. The message says what to install."""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition, what, timeout_s=120, every_s=0.1):
    """The first true value of `condition()`.

    A failed assertion or lookup means "not yet": a row may not have come, or only some of its fields.
    """
    deadline = time.monotonic() + timeout_s
    while True:
        last = None
        try:
            if value := condition():
                return value
        except (AssertionError, LookupError) as error:
            last = error
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout_s} s for {what}") from last
        time.sleep(every_s)


class Child:
    """A command that can be started, stopped and started again, with its output in `log`."""

    def __init__(self, command, log, env=None):
        self.command, self.log, self.env = [str(word) for word in command], log, env
        self.process = None

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=self.env
            )
        return self

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    def output(self):
        return self.log.read_text(errors="replace")

    def wait_for(self, condition, what, timeout_s=120):
        """As `wait_for`, but give up at once if the process ends."""

        def check():
            if not self.running:
                raise RuntimeError(f"the process ended before {what}:\n{self.output()[-4000:]}")
            return condition()

        return wait_for(check, what, timeout_s)

    def kill(self):
        if self.running:
            self.process.kill()
            self.process.wait()

    def terminate(self, timeout_s=60):
        """Send SIGTERM, and return the exit status."""
        self.process.terminate()
        try:
            return self.process.wait(timeout_s)
        finally:
            self.kill()
