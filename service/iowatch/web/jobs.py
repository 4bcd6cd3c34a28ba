"""Work that goes on in the background, a thread for each job. A job that fails says why, and is run again."""

import logging
import sqlite3
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from iowatch.alerting.channel import Undelivered
from iowatch.alerting.courier import couriers
from iowatch.alerting.desk import Desk
from iowatch.errors import InputError
from iowatch.web.service import RESULTS_JOB, Service, Unavailable

MAX_REJECTIONS_KEPT = 100_000

_EXPECTED = InputError, Unavailable, Undelivered, OSError, sqlite3.OperationalError
_log = logging.getLogger(__name__)


class Job(NamedTuple):
    name: str
    run: Callable[[], object]
    every_s: float = 0.5


def standard_jobs(service: Service, console_url: str) -> list[Job]:
    """Raises `InputError` if an alert route cannot work as it is written."""
    plant, data, briefed = service.plant, service.data, False

    def keep_time() -> None:
        nonlocal briefed
        is_current = service.backend.is_current
        with data.writing() as database:
            desk = Desk(plant, database, service.now_ms())
            if is_current and not briefed:
                desk.brief_new_routes()
            if is_current:
                desk.keep_time()
        briefed = is_current

    def trim() -> None:
        with data.writing() as database:
            database.trim_rejected(MAX_REJECTIONS_KEPT)

    return [
        Job(RESULTS_JOB, service.backend.advance),
        Job("workers", service.backend.check, 5),
        Job("escalation", keep_time),
        Job("tidying", trim, 600),
        *(
            Job(f"route {each.route}", each.run)
            for each in couriers(plant, data, service.now_ms, console_url)
        ),
    ]


@contextmanager
def running(service: Service, jobs: Iterable[Job]) -> Iterator[None]:
    threads = [threading.Thread(target=_repeat, args=(service, job), name=job.name) for job in jobs]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        service.stopping.set()
        for thread in threads:
            thread.join()


def _repeat(service: Service, job: Job) -> None:
    while not service.stopping.is_set():
        try:
            job.run()
        except Exception as error:
            expected = isinstance(error, _EXPECTED)
            why = str(error) if expected else f"internal error: {error!r}"
            if service.problems.get(job.name) != why:
                _log.warning("%s: %s", job.name, why, exc_info=not expected)
            service.problems[job.name] = why
        else:
            if service.problems.pop(job.name, None):
                _log.info("%s: working again", job.name)
        service.stopping.wait(job.every_s)
