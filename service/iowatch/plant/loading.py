"""Read a plant file, and say in the user's terms what is wrong with it."""

import codecs
from pathlib import Path

from iowatch.errors import faults_of
from iowatch.plant.resolved import Plant
from iowatch.plant.tables import FORMAT, PlantFile
from iowatch_models.datafile import build, check_format, parse_toml

MAX_FILE_BYTES = 64 * 2**20


def load_plant(path: Path | str) -> Plant:
    """The plant that a TOML file describes. Raises `InputError`, naming the place of each fault."""
    path = Path(path)
    with faults_of(path):
        text = read_text(path)
    return parse_plant(text, name=str(path), folder=path.parent)


def parse_plant(text: str, *, name: str = "plant file", folder: Path = Path()) -> Plant:
    """As `load_plant`, from text. Files that it names are looked for in `folder`."""
    with faults_of(name):
        document = parse_toml(text)
        if isinstance(site := document.get("plant"), dict):
            check_format(site.get("format", FORMAT), FORMAT)
        return Plant(build(PlantFile, document), lambda other: read_text(folder / other))


def read_text(path: Path) -> str:
    """A small text file in UTF-8, or in the encoding that its byte-order mark names. Raises ValueError."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(f"is larger than {MAX_FILE_BYTES // 2**20} MiB")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not UTF-8; save the file as UTF-8") from None
