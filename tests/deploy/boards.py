"""The committed dashboards, and what Grafana does to their queries before it sends them."""

import json
import re

from deploy.dashboards import FOLDER
from iowatch.times import DAY_MS

BOARDS = {path.stem: json.loads(path.read_text(encoding="utf-8")) for path in sorted(FOLDER.glob("*.json"))}
PANELS = {f"{name}: {panel['title']}": panel for name, board in BOARDS.items() for panel in board["panels"]}


class Page:
    """A dashboard as someone has it open: a time range, and perhaps an item."""

    def __init__(self, bucket, board, now_ms, item=None, span_ms=800 * DAY_MS, interval="12h"):
        self._bucket, self.board = bucket, BOARDS[board]
        self._macros = {
            "$timeFilter": f"time >= {now_ms - span_ms}ms and time <= {now_ms}ms",
            "$__interval": interval,
            "${__from}": str(now_ms - span_ms),
            "${__to}": str(now_ms),
        }
        self.choices, self.chosen = {}, {}
        for variable in self.board["templating"]["list"]:
            if variable["type"] == "query":
                name, rows = variable["name"], self.query(variable["query"])
                self.choices[name] = [value for row in rows for key, value in row.items() if key != "time"]
                self.chosen[name] = item if name == "item" and item else next(iter(self.choices[name]), "")

    def query(self, text):
        def escaped(match):
            return re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", self.chosen[match[1]])

        for macro, value in self._macros.items():
            text = text.replace(macro, value)
        return self._bucket.query(re.sub(r"\$\{(\w+):regex\}", escaped, text))

    def rows(self, title):
        """Of all the queries of the panel whose title, up to any colon, is this."""
        (panel,) = (each for each in self.board["panels"] if each["title"].partition(":")[0] == title)
        return [row for target in panel["targets"] for row in self.query(target["query"])]

    def marks(self):
        return [
            row for each in self.board["annotations"]["list"] for row in self.query(each["target"]["query"])
        ]
