"""The method again, as plainly as it can be written: loops and fractions, and no code of the engine's.

It takes the plant file as a dict and the records as tuples. Nothing is cached, chunked or vectorised.
"""

import csv
from collections import Counter
from datetime import UTC, datetime
from fractions import Fraction
from functools import cache
from importlib.resources import files
from itertools import pairwise, product
from zoneinfo import ZoneInfo

HOUR, DAY = 3_600_000, 86_400_000
SULPHUR = [0.3, 0.5, 1.05, 2, 2.75]
TAN = [0.5, 1.1, 2.5, 3.5]
TEMPERATURE = [232, 260, 288, 315, 343, 371, 392]
RATE = [0.075, 0.15, 0.25, 0.35, 0.5, 1, 1.5]
LIFE = {"normal": "LNNHHVVV", "warning": "NNHHVVVV", "pre_critical": "NNHHVIII", "critical": "HHVIIIII"}
WEIGHT = {"L": 0.5, "N": 1, "H": 2, "V": 3, "I": 4}
K = [[0.25, 0.25, 0.5, 0.65, 1], [0.25, 0.35, 0.5, 0.65, 1], [0.35, 0.5, 0.65, 1, 1]]


def duration(text):
    return int(text[:-1]) * {"m": 60_000, "h": HOUR, "d": DAY}[text[-1]]


def instant(text, zone):
    return round(datetime.fromisoformat(text).replace(tzinfo=zone).timestamp() * 1000)


def state(value, edges):
    return sum(value > edge for edge in edges)


@cache
def table(material):
    text = files("iowatch_models.sulfidation").joinpath("data/sulfidic_naphthenic.csv").read_text()
    rows = [row[1:] for row in csv.reader(text.splitlines()) if row[0] == material]
    cells = {tuple(map(float, row[:3])): float(row[3]) for row in rows}
    return cells, [sorted({point[axis] for point in cells}) for axis in range(3)]


def rate_state(item, s, a, t):
    cells, (sulphurs, tans, temperatures) = table(item["material"])
    upper = [*TAN, 1e9][a]
    tan = tans[a] if len(tans) == 5 else next((row for row in tans if row >= upper), tans[-1])
    return state(round(cells[sulphurs[s], tan, temperatures[t]] * speed(item) * 0.0254, 2), RATE)


def speed(item):
    return 5 if item.get("velocity_m_s", 0) > 30.48 else 1


def neighbours(value, axis):
    value = min(max(value, axis[0]), axis[-1])
    low, high = next(pair for pair in pairwise(axis) if value <= pair[1])
    share = (value - low) / (high - low)
    return [(low, 1 - share), (high, share)]


def rate_mm_y(item, sulphur, tan, celsius):
    cells, (sulphurs, tans, temperatures) = table(item["material"])
    fahrenheit = celsius * 1.8 + 32
    heats = [(800, 1)] if fahrenheit > 750 else neighbours(fahrenheit, temperatures[:-1])
    corners = product(neighbours(sulphur, sulphurs), neighbours(tan, tans), heats)
    mpy = sum(cells[s, a, t] * ws * wa * wt for (s, ws), (a, wa), (t, wt) in corners)
    return 0 if celsius < 204 else mpy * speed(item) * 0.0254


class Naive:
    def __init__(self, plant, records, until=None):
        self.plant, self.unit = plant, plant["unit"][0]
        self.zone = ZoneInfo(plant["plant"].get("timezone", "UTC"))
        series, self.inspections = {}, {}
        for record in records:
            if isinstance(record, tuple):
                series.setdefault(record[0], {})[record[1]] = record[2]
            elif hasattr(record, "due_ms"):
                self.inspections[record.id] = record
        self.clock = until or max(max(times) for name, times in series.items() if "." not in name)
        self.series = {
            name: sorted((time, value) for time, value in readings.items() if time <= self.clock)
            for name, readings in series.items()
        }

    def max_gap(self, name):
        if "." in name:
            return duration(self.unit.get("assay_max_age", "35d"))
        return duration(next((tag["max_gap"] for tag in self.plant["tag"] if tag["id"] == name), "2h"))

    def holds(self, name):
        """(from, until, value) for each good reading."""
        readings = [*self.series.get(name, []), (self.clock, None)]
        return [
            (time, min(following, time + self.max_gap(name)), value)
            for (time, value), (following, _) in pairwise(readings)
            if value is not None
        ]

    def quarters(self, start):
        local = datetime.fromtimestamp(start / 1000, UTC).astimezone(self.zone)
        year, quarter = local.year, (local.month - 1) // 3 + 1
        while start < self.clock:
            name = f"{year}-Q{quarter}"
            year, quarter = (year + 1, 1) if quarter == 4 else (year, quarter + 1)
            end = instant(f"{year}-{quarter * 3 - 2:02}-01", self.zone)
            yield name, start, min(end, self.clock)
            start = end

    def pieces(self, item, start, end):
        holds = [self.holds(name) for name in (item["temperature_tag"], "U.sulphur", "U.tan")]
        cuts = {time for each in holds for hold in each for time in hold[:2] if start < time < end}
        for low, high in pairwise(sorted({start, end, *cuts})):
            yield high - low, *(next((v for a, b, v in each if a <= low < b), None) for each in holds)

    def inspection_state(self, item, start, end):
        counted = [
            row
            for row in self.inspections.values()
            if row.item == item["id"]
            and (
                start <= row.due_ms < end
                or (row.due_ms < start and not (row.done_ms and row.done_ms < start))
            )
        ]
        done = [row for row in counted if row.done_ms and row.done_ms < end]
        share = Fraction(len(done), len(counted)) if counted else 1
        return 0 if share > Fraction(4, 5) else 1 if share > Fraction(1, 2) else 2

    def assessments(self):
        for item in self.plant["item"]:
            readings = self.series.get(item["temperature_tag"])
            origin = readings[0][0] if readings else self.clock
            origin = instant(item["monitored_from"], self.zone) if "monitored_from" in item else origin
            life = item.get("design_life_days", 3650)
            left = life - item.get("consumed_days", 0)
            for name, start, end in self.quarters(origin):
                share = round(left / life, 11)
                condition = ["critical", "pre_critical", "warning", "normal"][state(share, [0.02, 0.05, 0.1])]
                figures = self.window(item, start, end, condition)
                left -= figures["delta_rul_days"]
                yield figures | {"item": item["id"], "window": name, "rul_days": left}

    def window(self, item, start, end, condition):
        pieces = list(self.pieces(item, start, end))
        known = [piece for piece in pieces if piece[1] is not None]
        joint, rate, total = Counter(), 0, sum(piece[0] for piece in known or pieces)
        for length, celsius, sulphur, tan in known or pieces:
            celsius = item["nominal_temperature"] if celsius is None else celsius
            sulphur = self.unit["nominal_sulphur"] if sulphur is None else sulphur
            tan = self.unit["nominal_tan"] if tan is None else tan
            sulphur = round(sulphur * item.get("sulphur_factor", 1), 9)
            tan = round(tan * item.get("tan_factor", 1), 9)
            joint[state(sulphur, SULPHUR), state(tan, TAN), state(celsius, TEMPERATURE)] += length / total
            rate += rate_mm_y(item, sulphur, tan, celsius) * length / total
        margins = [Counter(), Counter(), Counter()]
        for cell, share in joint.items():
            for margin, index in zip(margins, cell, strict=True):
                margin[index] += share
        apart = {(s, a, t): margins[0][s] * margins[1][a] * margins[2][t] for s, a, t in product(*margins)}
        lives = {cell: LIFE[condition][rate_state(item, *cell)] for cell in apart}
        weights = K[self.inspection_state(item, start, end)]
        k = sum(share * weights["LNHVI".index(lives[cell])] for cell, share in apart.items())
        days = (end - start) / DAY
        return {
            "days": days,
            "coverage": sum(piece[0] for piece in known) / (end - start),
            "assay_coverage": sum(piece[0] for piece in pieces if None not in piece[2:]) / (end - start),
            "initial_condition": condition,
            "delta_rul_days": days * sum(share * WEIGHT[lives[cell]] for cell, share in apart.items()),
            "delta_rul_days_joint": days * sum(share * WEIGHT[lives[cell]] for cell, share in joint.items()),
            "k": k,
            "risk": k * item["probability_class"] * item["consequence_class"],
            "wall_loss_mm": rate * days / 365.25,
        }

    def overlaps(self, name, start, end):
        return [(max(min(b, end) - max(a, start), 0), value) for a, b, value in self.holds(name)]

    def level(self, iow, time, value):
        if not iow.get("rolling_mean"):
            return value
        parts = self.overlaps(iow["tag"], time - duration(iow["rolling_mean"]), time)
        known = sum(length for length, _ in parts)
        return (
            float(sum(length * Fraction(str(v)) for length, v in parts if length) / known) if known else value
        )

    def exceedances(self):
        for iow in self.plant["iow"]:
            since = instant(iow.get("valid_from", "1980-01-01"), self.zone)
            until = instant(iow.get("valid_until", "2100-01-01"), self.zone)
            found, deadband = [], iow.get("deadband", 0)
            for time, value in self.series.get(iow["tag"], []):
                if value is None or not since <= time < until:
                    continue
                value = self.level(iow, time, value)
                if found and (last := found[-1])["end"] is None:
                    high = last["side"] == "high"
                    if value <= iow["high"] - deadband if high else value >= iow["low"] + deadband:
                        last["end"] = time
                    else:
                        last["peak"] = (max if high else min)(last["peak"], value)
                        continue
                if value > iow.get("high", 1e99) or value < iow.get("low", -1e99):
                    side = "high" if value > iow.get("high", 1e99) else "low"
                    found.append({"iow": iow["id"], "side": side, "start": time, "end": None, "peak": value})
            for each in found:
                if each["end"] is None and self.clock >= until:
                    each["end"] = until
                parts = self.overlaps(iow["tag"], each["start"], each["end"] or self.clock)
                yield each | {"hours": sum(length for length, _ in parts) / HOUR}

    def gaps(self, name):
        good = [time for time, value in self.series.get(name, []) if value is not None]
        for last, following in pairwise([*good, None]):
            if (following or self.clock) - last > self.max_gap(name):
                yield last + self.max_gap(name), following

    def frozen(self, name, after):
        run = []
        for time, value in [*self.series.get(name, []), (None, None)]:
            if run and (value != run[-1][1] or time - run[-1][0] > self.max_gap(name)):
                if len(run) >= 3 and run[-1][0] - run[0][0] >= after:
                    yield run[0][0], time
                run = []
            if value is not None:
                run.append((time, value))
