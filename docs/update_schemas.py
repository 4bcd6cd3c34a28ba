"""Rewrite the JSON Schemas of records and events from their models: `python docs/update_schemas.py`."""

import json
from pathlib import Path
from typing import get_args

from iowatch import events, records

FOLDER = Path(__file__).with_name("schemas")
DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}


def schemas() -> dict[str, str]:
    """Each file's text, by name."""
    found = {f"record-{kind}": model.model_json_schema() for kind, model in records.RECORDS.items()}
    for model in get_args(events.Event):
        found[f"event-{model.model_fields['type'].default}"] = model.model_json_schema(mode="serialization")
    return {
        f"{name}.json": json.dumps(DIALECT | schema, indent=1, ensure_ascii=False) + "\n"
        for name, schema in found.items()
    }


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, text in schemas().items():
        (FOLDER / name).write_text(text, encoding="utf-8")
