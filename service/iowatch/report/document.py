"""The report as one HTML file that needs nothing else."""

from datetime import datetime
from importlib.metadata import version
from importlib.resources import files

from markupsafe import Markup

from iowatch.report.dossier import Dossier
from iowatch.report.quarter import Quarter
from iowatch.report.standing import band_counts, matrix_of
from iowatch.report.wording import templates

POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def document(quarter: Quarter, *, details: int, written: datetime, simulated: bool = False) -> str:
    """Every item is in the tables. The `details` worst also get pages of plots."""
    plant, standings = quarter.plant, quarter.standings
    detailed = [each.item for each in standings if each.grades][:details]
    sheets = (
        files(__package__).joinpath(f"static/{name}.css").read_text("utf-8") for name in ("parts", "report")
    )
    return (
        templates()
        .get_template("report.html")
        .render(
            plant=plant,
            quarter=quarter,
            matrix=matrix_of(plant, standings, lambda _: ""),
            bands=band_counts(plant, standings),
            detailed=len(detailed),
            dossiers=(Dossier(quarter.history, item, quarter.window) for item in detailed),
            written=written,
            simulated=simulated,
            version=version("iowatch"),
            policy=POLICY,
            styles=Markup("".join(sheets)),
        )
    )
