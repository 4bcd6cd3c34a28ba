from pathlib import Path

import click

from iowatch.cli.options import FOLDER, json_option, option, plant_argument
from iowatch.errors import InputError


@click.command()
@plant_argument
@click.argument("item_id", metavar="ITEM")
@option("--data", type=FOLDER, help="Start from the item's history in this folder. It may be in use.")
@option("--quarter", metavar="YYYY-Qn", help="With --data: by default, the newest.")
@option("--temperature", type=float, metavar="°C", help="Hold the temperature steady at this.")
@option("--shift", type=float, metavar="°C", help="Add this to every temperature.")
@option("--crude", help="A [[crude]] of the plant file, or a blend by mass: 'sour 70%; sweet 30%'.")
@option("--sulphur", type=float, metavar="WT%", help="Of the whole crude.")
@option("--tan", type=float, metavar="MG_KOH/G", help="Of the whole crude.")
@option("--material", help="Another metallurgy, such as 9cr.")
@option("--inspections", type=float, metavar="%", help="The share of inspections done.")
@option(
    "--target-years", type=float, help="Find the highest temperature at which the life left lasts so long."
)
@json_option
def command(
    plant_path: Path, item_id: str, data: Path | None, quarter: str | None, as_json: bool, **changes: object
) -> None:
    """See what a change would do to an item's life, risk and wall loss.

    Without --data it starts from 90 days at the item's nominal conditions.
    """
    from iowatch.analysis.basis import Basis
    from iowatch.analysis.history import hot_item, opened
    from iowatch.analysis.scenario import Scenario
    from iowatch.analysis.whatif import what_if
    from iowatch.plant import load_plant
    from iowatch.report.comparison import as_text

    if quarter and not data:
        raise InputError("--quarter needs --data, the folder that holds the history")
    plant, scenario = load_plant(plant_path), Scenario.of(changes)
    item = hot_item(plant, item_id)
    if data:
        with opened(plant, data) as history:
            basis = Basis.named(history, item.id, quarter and quarter.upper())
            answer = what_if(basis, scenario, history.wall(item.id))
    else:
        answer = what_if(Basis.nominal(plant, item), scenario)
    click.echo(answer.model_dump_json(indent=2) if as_json else as_text(answer, plant))
