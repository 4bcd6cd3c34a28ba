"""`iowatch assess`: run one case of a corrosion-threat model."""

import importlib
from pathlib import Path

import click

from iowatch.cli.options import FILE, json_option, option
from iowatch.errors import InputError


@click.command()
@click.argument("case_path", metavar="CASE", type=FILE, required=False)
@json_option
@option(
    "--plot", "plot_path", type=click.Path(dir_okay=False, path_type=Path), help="Also write an SVG plot."
)
@option(
    "--defaults",
    type=click.Choice(["mic", "pipeline", "bowtie"]),
    help="Print a model's shipped data file, to edit into your own, instead of running a case.",
)
def command(case_path: Path | None, as_json: bool, plot_path: Path | None, defaults: str | None) -> None:
    """Run a MIC, bow-tie, Petri-net or pipeline-risk case.

    CASE is a TOML file whose `model` is mic, pipeline, bowtie, petri, petri-bayesian, petri-rams or
    petri-resilience.
    """
    if defaults and not case_path:
        # As bytes, because TOML is UTF-8 whatever the console's encoding.
        click.echo(importlib.import_module(f"iowatch_models.{defaults}").default_text().encode(), nl=False)
        return
    if defaults or not case_path:
        raise click.UsageError("Give either a CASE or --defaults.")
    if plot_path and plot_path.suffix.casefold() != ".svg":
        raise InputError(f"--plot: {plot_path} must end in .svg")

    from iowatch.assess.case import assess

    report = assess(case_path)
    if as_json:
        click.echo(report.to_json())
    else:
        report.show()
    if plot_path:
        try:
            plot_path.write_text(report.to_svg(), encoding="utf-8")
        except OSError as error:
            raise InputError(f"--plot: cannot write {plot_path}: {error.strerror}") from None
