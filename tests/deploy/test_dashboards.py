"""The dashboards' JSON. test_panels.py runs their queries."""

import importlib
import json
import re
from copy import deepcopy

import jsonschema
import pytest
from grafana_foundation_sdk.cog.encoder import JSONEncoder

from deploy.dashboards import FOLDER, files
from deploy.dashboards.findings import BANDS
from deploy.dashboards.grafana import VERSION
from iowatch_models.sulfidation.settings import published
from tests.deploy.boards import BOARDS, PANELS
from tests.deploy.containers import compose_services

TYPES = {"stat", "table", "timeseries", "xychart"}


def test_the_json_is_what_the_generator_writes():
    committed = {path.name: path.read_text(encoding="utf-8") for path in FOLDER.iterdir()}
    assert committed == files(), "run: python -m deploy.dashboards"
    assert compose_services()["grafana"]["image"].endswith(f":{VERSION}")


@pytest.mark.parametrize("name", BOARDS)
def test_it_meets_grafanas_schema(shared, name):
    schema = json.loads((shared / "data" / "grafana-dashboard.schema.json").read_text())
    # The schema says "object" for these two, where Grafana's own types say "any".
    schema["definitions"]["MatcherConfig"]["properties"]["options"] = {}
    schema["definitions"]["DynamicConfigValue"]["properties"]["value"] = {}
    validator = jsonschema.Draft7Validator(schema)
    validator.validate(BOARDS[name])
    broken = deepcopy(BOARDS[name])
    broken["panels"][0]["gridPos"]["width"] = 1
    assert not validator.is_valid(broken)


def unknown_keys(model, given):
    """The keys, at any depth, that one of Grafana's own models drops on reading."""

    def dropped(ours, theirs):
        if isinstance(ours, list):
            return [key for pair in zip(ours, theirs, strict=True) for key in dropped(*pair)]
        if not isinstance(ours, dict):
            return []
        return [
            key for name in ours for key in (dropped(ours[name], theirs[name]) if name in theirs else [name])
        ]

    return dropped(given, json.loads(JSONEncoder().encode(model.from_json(given))))


@pytest.mark.parametrize("name", PANELS)
def test_a_panel_has_a_known_type_and_known_options(name):
    panel = PANELS[name]
    assert panel["type"] in TYPES
    models = importlib.import_module(f"grafana_foundation_sdk.models.{panel['type']}")
    assert unknown_keys(models.Options, panel["options"] | {"misspelt": 1}) == ["misspelt"]
    config = panel["fieldConfig"]
    settings = [each for override in config["overrides"] for each in override["properties"]]
    custom = {each["id"][7:]: each["value"] for each in settings if each["id"].startswith("custom.")}
    if panel["type"] == "table":
        # New in Grafana 12.2, after these models were made.
        custom.pop("wrapText", None)
    if custom := custom | config["defaults"].get("custom", {}):
        assert unknown_keys(models.FieldConfig, custom) == []


@pytest.mark.parametrize("name", BOARDS)
def test_what_a_dashboard_refers_to_exists(name):
    board = BOARDS[name]
    text = json.dumps(board)
    variables = {each["name"] for each in board["templating"]["list"]}
    assert set(re.findall(r"\$\{([a-z]\w*)", text)) == variables
    assert set(re.findall(r'"/d/([\w-]+)', text)) <= {each["uid"] for each in BOARDS.values()}
    titles = {panel["id"]: panel["title"] for panel in board["panels"]}
    for annotation in board["annotations"]["list"]:
        assert [titles[each].partition(":")[0] for each in annotation["filter"]["ids"]] == ["Temperature"]
    for panel in board["panels"]:
        columns = set(re.findall(r'AS "([^"]+)"', " ".join(each["query"] for each in panel["targets"])))
        assert {each["displayName"] for each in panel["options"].get("sortBy", [])} <= columns


def test_the_matrix_has_a_colour_for_each_default_band():
    assert tuple(BANDS) == published().risk_bands
