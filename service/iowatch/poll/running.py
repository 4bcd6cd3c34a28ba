"""The poller's connections, and the loop that repeats its rounds."""

import logging
import signal
import ssl
import threading
import time
from pathlib import Path

import httpx

from iowatch.errors import InputError
from iowatch.poll.poller import Poller
from iowatch.poll.retrying import TIMEOUT_S, Outage
from iowatch.system_clock import system_ms

log = logging.getLogger(__name__)


def connect(
    flag: str, url: str, ca: Path | None, token: str | None, login: tuple[str, str] | None = None
) -> httpx.Client:
    """A client that follows no redirect and no proxy setting, so that a secret goes only to `url`."""
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.userinfo:
        raise InputError(f"{flag}: must not hold a user or a password; secrets come from the environment")
    if address.scheme not in ("http", "https") or not address.host or address.query:
        raise InputError(f"{flag}: {url!r} is not an address that starts with http:// or https://")
    if token and not (token.isascii() and token.isprintable()):
        raise InputError(f"the token for {flag} has characters that an HTTP header cannot carry")
    if (
        (token or login)
        and address.scheme == "http"
        and address.host not in ("127.0.0.1", "::1", "localhost")
    ):
        log.warning("%s is not https, so its login travels in the clear", flag)
    try:
        trust = ssl.create_default_context()
        if ca:
            trust.load_verify_locations(ca)
    except ssl.SSLError:
        raise InputError(f"--ca: {ca} holds no certificate in PEM form") from None
    headers = {"accept": "application/json"} | ({"authorization": f"Bearer {token}"} if token else {})
    return httpx.Client(
        base_url=address, headers=headers, auth=login, verify=trust, timeout=TIMEOUT_S, trust_env=False
    )


def run_once(poller: Poller) -> int:
    """One round. Returns how many readings it delivered, or raises `InputError` if any tag failed."""
    done = poller.poll(system_ms())
    done.tally.report()
    if done.faults:
        listed = "".join(f"\n  {tag}: {fault}" for tag, fault in list(done.faults.items())[:20])
        raise InputError(f"delivered {done.tally.taken:,} readings, but could not read these tags:{listed}")
    return done.tally.taken


def run(poller: Poller, every_ms: int) -> None:
    """Round after round, through any outage, until SIGINT or SIGTERM."""
    stop = threading.Event()
    poller.is_stopping = stop.is_set

    def wait(seconds: float) -> None:
        if stop.wait(seconds):
            raise Outage("stopped while waiting to try again")

    poller.pi.http.sleep = wait
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    known_faults: dict[str, str] = {}
    while not stop.is_set():
        started = time.monotonic()
        try:
            done = poller.poll(system_ms())
        except Outage as outage:
            log.warning("%s", outage)
        else:
            for tag, fault in done.faults.items() - known_faults.items():
                log.error("cannot read a tag", extra={"tag": tag, "cause": fault})
            known_faults = done.faults
            for line in done.tally.summary():
                log.warning("%s", line.strip())
            log.info("polled", extra={"readings": done.tally.taken, "failing_tags": len(done.faults)})
        stop.wait(every_ms / 1000 - (time.monotonic() - started))
