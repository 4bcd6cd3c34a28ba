"""What `iowatch init` writes: a commented plant file, and half a year of simulated data for it."""

import math
from datetime import datetime, timedelta
from importlib.resources import files

_START = datetime.fromisoformat("2024-01-01T00:00:00Z")
_DAYS = 182


def starter_files() -> dict[str, str]:
    """The text of each file, under its name."""
    inspections = [
        "id,item,due,done",
        "UT-1,TRANSFER-LINE,2024-02-15,2024-02-12",
        "UT-2,BOTTOMS-LINE,2024-06-01,",
    ]
    thickness = [
        "item,cml,time,thickness_mm",
        "TRANSFER-LINE,ELBOW-1,2020-02-10,12.6",
        "TRANSFER-LINE,ELBOW-1,2022-02-14,11.7",
        "TRANSFER-LINE,ELBOW-1,2024-02-12,10.9",
    ]
    tables = {
        "readings": _readings(),
        "assays": _assays(),
        "inspections": inspections,
        "thickness": thickness,
    }
    plant = files(__name__).joinpath("plant.toml").read_text(encoding="utf-8")
    return {"plant.toml": plant} | {
        f"simulated-{kind}.csv": "\n".join(rows) + "\n" for kind, rows in tables.items()
    }


def _readings() -> list[str]:
    """Hourly, with one hot spell in March and a short sensor fault in May."""
    rows = ["time,tag,value"]
    for hour in range(_DAYS * 24 + 1):
        time = f"{_START + timedelta(hours=hour):%Y-%m-%dT%H:%M:%SZ}"
        swing = 2 * math.sin(hour * math.tau / 24) + 3 * math.sin(hour * math.tau / 500)
        spell = 22 * math.exp(-(((hour - 1700) / 8) ** 2))
        rows.append(f"{time},TI-101,{355 + swing + spell:.1f}")
        rows.append(f"{time},TI-102,{'I/O Timeout' if 3000 <= hour < 3004 else f'{500 + 1.5 * swing:.1f}'}")
    return rows


def _assays() -> list[str]:
    """Weekly, with a sourer crude from April."""
    rows = ["unit,time,sulphur,tan"]
    for day in range(0, _DAYS, 7):
        sulphur, tan = (1.4, 0.2) if day < 91 else (2.8, 0.6)
        rows.append(f"CDU,{_START + timedelta(days=day):%Y-%m-%d},{sulphur + 0.1 * math.sin(day):.2f},{tan}")
    return rows
