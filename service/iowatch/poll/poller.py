"""One round of polling: every tag from its cursor to now, delivered before the cursor moves."""

import heapq
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from iowatch.batch import SAMPLE, Batch, Rows
from iowatch.decode import Decoded, MessageDecoder, Tally
from iowatch.decode.measures import is_unit
from iowatch.plant import Plant
from iowatch.plant.sources import Source
from iowatch.poll.cursors import Cursors
from iowatch.poll.delivery import Deliver
from iowatch.poll.pi import PiWebApi, Stream, TagFault
from iowatch.times import EARLIEST_MS, from_ms

READINGS_AT_ONCE = 100_000


@dataclass
class Round:
    tally: Tally = field(default_factory=Tally)
    faults: dict[str, str] = field(default_factory=dict)


@dataclass
class Poller:
    plant: Plant
    pi: PiWebApi
    cursors: Cursors
    deliver: Deliver
    # Where a tag with no cursor starts.
    since_ms: int
    overlap_ms: int
    page_size: int
    is_stopping: Callable[[], bool] = lambda: False
    _streams: dict[str, Stream] = field(default_factory=dict)
    # What was delivered within each tag's overlap, so that only what is new or changed goes again.
    _sent: dict[str, dict[int, bytes]] = field(default_factory=dict)

    def poll(self, now_ms: int) -> Round:
        """Raises `Outage` if a server stays down; what was delivered until then stays delivered."""
        done, waiting, count = Round(), list[Decoded](), 0
        # The tag that is furthest behind goes next, so that a unit's tags advance together.
        queue = sorted((start, tag, _iso(start)) for tag in self._tags() for start in [self._start_ms(tag)])
        while queue and not self.is_stopping():
            _, tag, start = heapq.heappop(queue)
            try:
                items = self._page(tag, start, now_ms)
                decoded = self._decode(tag, items, now_ms)
                if len(items) >= self.page_size:
                    # The next page starts on this one's last value, which keeps any others of that instant.
                    if (last := items[-1]["Timestamp"]) in (start, items[0]["Timestamp"]):
                        raise TagFault(f"a whole page of values has the time {last}; raise --page-size")
                    heapq.heappush(queue, (int(decoded.batch.samples[tag]["time_ms"].max()), tag, last))
            except TagFault as fault:
                done.faults[tag] = str(fault)
                self._streams.pop(tag, None)
                continue
            waiting.append(decoded)
            count += decoded.taken
            if count >= READINGS_AT_ONCE:
                self._deliver(waiting, done)
                waiting, count = [], 0
        self._deliver(waiting, done)
        return done

    def _tags(self) -> list[str]:
        return list(dict.fromkeys(self.plant.tag_names.values()))

    def _start_ms(self, tag: str) -> int:
        # From the newest value and not from the last poll, because an interface that has been cut off
        # delivers its buffer hours late.
        newest_ms = self.cursors.newest_ms.get(tag)
        return max(self.since_ms if newest_ms is None else newest_ms - self.overlap_ms, EARLIEST_MS)

    def _page(self, tag: str, start: str, now_ms: int) -> list[dict[str, Any]]:
        if tag not in self._streams:
            names = [name for name, own in self.plant.tag_names.items() if own == tag]
            self._streams[tag] = self.pi.find(sorted(names, key=lambda name: not name.startswith("\\\\")))
        # PI answers a range that runs backwards with the newest first.
        if self._start_ms(tag) >= now_ms:
            return []
        return self.pi.recorded(self._streams[tag], start, _iso(now_ms), self.page_size)

    def _decode(self, tag: str, items: list[dict[str, Any]], now_ms: int) -> Decoded:
        # Engineering units are free text, so one that iowatch does not know says nothing.
        uom = self._streams[tag].uom
        message = {"Items": items, "UnitsAbbreviation": uom if uom and is_unit(uom) else None}
        decoder = MessageDecoder(self.plant, now_ms)
        source = Source(id="pi", format="pi_web_api", tag=tag)
        origin = f"PI values of {tag} from {items[0]['Timestamp'] if items else ''}"
        decoder.add(json.dumps(message).encode(), source, origin)
        decoded = decoder.finish()
        is_all_wrong = len(items) >= self.page_size and not decoded.taken
        for each in decoded.rejected:
            # The cursor must not pass values that a corrected plant file would take.
            if is_all_wrong or each.reason.startswith("wrong unit"):
                raise TagFault(each.reason)
        return decoded

    def _deliver(self, pages: list[Decoded], done: Round) -> None:
        parts: dict[str, list[Rows]] = {}
        for page in pages:
            for tag, rows in page.batch.samples.items():
                parts.setdefault(tag, []).append(rows)
        latest = {tag: _by_time(np.concatenate(rows)) for tag, rows in parts.items()}
        news = {}
        for tag, rows_by_time in latest.items():
            sent = self._sent.get(tag, {})
            if changed := [row for time_ms, row in rows_by_time.items() if sent.get(time_ms) != row]:
                news[tag] = np.frombuffer(b"".join(changed), SAMPLE)
        batch = Batch(news)
        decoded = Decoded(batch, [each for page in pages for each in page.rejected], taken=len(batch))
        if decoded.taken or decoded.rejected:
            self.deliver(decoded)
            self.cursors.advance({tag: max(rows_by_time) for tag, rows_by_time in latest.items()})
        done.tally.add(decoded)
        for tag, rows_by_time in latest.items():
            start_ms, sent = self._start_ms(tag), self._sent.get(tag, {}) | rows_by_time
            self._sent[tag] = {time_ms: row for time_ms, row in sent.items() if time_ms >= start_ms}


def _by_time(rows: Rows) -> dict[int, bytes]:
    """The last row for each time, as bytes, under which NaN equals itself."""
    packed, size = rows.tobytes(), rows.itemsize
    return {
        time_ms: packed[at * size : (at + 1) * size] for at, time_ms in enumerate(rows["time_ms"].tolist())
    }


def _iso(time_ms: int) -> str:
    return from_ms(time_ms).isoformat(timespec="milliseconds").replace("+00:00", "Z")
