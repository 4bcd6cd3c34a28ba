"""The source of the Grafana dashboards. `python -m deploy.dashboards` writes their JSON."""

import json
from pathlib import Path

from deploy.dashboards import health, item, plant

FOLDER = Path(__file__).resolve().parents[1] / "grafana" / "dashboards"


def files() -> dict[str, str]:
    """The text of each dashboard, by file name."""
    boards = {"plant.json": plant.build(), "item.json": item.build(), "health.json": health.build()}
    return {name: json.dumps(board, indent=2, ensure_ascii=False) + "\n" for name, board in boards.items()}
