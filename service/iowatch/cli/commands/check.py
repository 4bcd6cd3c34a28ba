from pathlib import Path

import click

from iowatch.cli.options import plant_argument


@click.command()
@plant_argument
def command(plant_path: Path) -> None:
    """Validate a plant file."""
    from iowatch.plant import load_plant
    from iowatch.plant.doubts import doubts

    plant = load_plant(plant_path)
    for doubt in doubts(plant):
        click.echo(f"warning: {plant_path}: {doubt}", err=True)
    tags = set(plant.tag_names.values())
    counts = {"unit": len(plant.units), "item": len(plant.items), "window": len(plant.iows), "tag": len(tags)}
    contents = ", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
    click.echo(f"{plant_path}: OK. {plant.site.name}: {contents}.")
