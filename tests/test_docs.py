"""The manual is checked like code: its links, its schemas, its examples and its list of keys."""

import json
import re
from pathlib import Path

import jsonschema
import pytest

from docs.update_schemas import FOLDER, schemas
from iowatch import demo, replay
from iowatch.events import COLLECTIONS, AlertKind, Rejected
from iowatch.plant import parse_plant, tables, walls

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_the_schemas_are_current():
    assert {path.name: path.read_text() for path in FOLDER.iterdir()} == schemas(), "run `make docs`"


def test_every_type_of_event_fits_its_schema():
    with replay.opened(demo.plant(), None) as embedded:
        embedded.ingest(demo.Simulation(1_798_761_600_000).history())
        embedded.database.keep([Rejected.of("unknown tag", "a.csv line 2", b"\xff")])
        replay.evaluate(embedded)
        for kind in COLLECTIONS:
            validator = jsonschema.Draft202012Validator(
                json.loads((FOLDER / f"event-{kind}.json").read_text())
            )
            events = list(map(json.loads, embedded.database.listing(kind)))
            assert events and not validator.is_valid(events[0] | {"schema": 2})
            for event in events:
                validator.validate(event)


def test_the_plant_file_examples_are_valid():
    assert list(parse_plant("".join(blocks("plant-file.md", "toml"))).items) == ["E-8", "L-310"]


def test_every_key_and_kind_of_alert_is_described():
    text = "".join(
        (ROOT / "docs" / page).read_text() for page in ("plant-file.md", "thickness.md", "messages.md")
    )
    models = tables.Site, tables.Unit, tables.HotItem, tables.Threat, tables.Iow, tables.Tag, tables.Model
    fields = [model.model_fields for model in (*models, walls.Mechanical, walls.ThicknessRules)]
    words = [field.alias or name for each in fields for name, field in each.items()] + list(
        AlertKind.__args__
    )
    assert [word for word in words if not re.search(rf"`(\[+item\.)?{word}\]*`", text)] == []
