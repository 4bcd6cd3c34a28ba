"""The options that settle how files are read. Each overrides its key in the plant file's `[files]`."""

import functools
from typing import TYPE_CHECKING, Any

from iowatch.cli.options import Command, option, with_options
from iowatch.errors import InputError

if TYPE_CHECKING:
    from iowatch.plant.sources import FileSettings

_SETTINGS = {
    "timezone": ("ZONE", "The zone of times that name none, if it is not the plant's."),
    "date_order": ("dmy|mdy|ymd", "How to read 03/04/2023."),
    "decimal": ("point|comma", "The decimal mark, which settles 1,819."),
    "quality": (
        "CONVENTION",
        "What quality numbers mean: opc_da, opc_ua, ignition, sparkplug, ip21, boolean.",
    ),
    "encoding": ("NAME", "The code page of a file that is not Unicode, such as cp1251."),
    "separator": ("CHARACTER", "What separates columns, such as ';' or tab."),
    "sheet": ("NAME", "Read only this sheet of a workbook."),
    "tag": ("TAG", "The tag of a file that has only times and values."),
    "unit": ("UNIT", "The process unit of an assay file that names none."),
    "thickness_unit": ("mm|in", "The unit of a thickness file that states none."),
}
# Under the name of their option: those that may be given several times.
_PAIRS = {
    "column": ("FIELD=HEADER", "Which column holds a field, such as time=Sampled."),
    "where": ("HEADER=VALUE", "Read only the rows that have this value, such as Grade=Midale."),
}


def setting_options(command: Command) -> Command:
    """Give a command the parameter `settings: FileSettings`."""

    @functools.wraps(command)
    def with_settings(*arguments: Any, **others: Any) -> Any:
        given = {key: others.pop(key) for key in _SETTINGS}
        given |= {
            "columns": _pairs("column", others.pop("column")),
            "where": _pairs("where", others.pop("where")),
        }
        return command(*arguments, settings=_settings(given), **others)

    options = [
        option(f"--{key.replace('_', '-')}", metavar=metavar, help=text, multiple=key in _PAIRS)
        for key, (metavar, text) in (_SETTINGS | _PAIRS).items()
    ]
    return with_options(options, with_settings)


def file_options(command: Command) -> Command:
    """Give a command the parameters `settings: FileSettings` and `strict: bool`."""
    strict = option("--strict", is_flag=True, help="Fail if any record is rejected.")
    return setting_options(strict(command))


def _pairs(flag: str, texts: tuple[str, ...]) -> dict[str, str]:
    if wrong := [text for text in texts if "=" not in text]:
        raise InputError(f"--{flag} {wrong[0]}: write it as {_PAIRS[flag][0]}")
    return dict(text.split("=", 1) for text in texts)


def _settings(given: dict[str, Any]) -> "FileSettings":
    from pydantic import ValidationError

    from iowatch.plant.sources import FileSettings

    try:
        return FileSettings.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        flag = str(fault["loc"][0]).replace("_", "-").replace("columns", "column")
        raise InputError(f"--{flag}: {fault['msg'].removeprefix('Value error, ')}") from None
