"""The options that settle how files are read. Each overrides its key in the plant file's `[files]`."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from iowatch.cli.options import option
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
}


def setting_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the parameter `settings: FileSettings`."""

    @functools.wraps(command)
    def with_settings(*arguments: Any, column: tuple[str, ...], **others: Any) -> Any:
        given = {key: others.pop(key) for key in _SETTINGS}
        return command(*arguments, settings=_settings(given, column), **others)

    decorated: Callable[..., Any] = option(
        "--column",
        multiple=True,
        metavar="FIELD=HEADER",
        help="Which column holds a field, such as time=Sampled.",
    )(with_settings)
    for key, (metavar, text) in reversed(_SETTINGS.items()):
        decorated = option(f"--{key.replace('_', '-')}", metavar=metavar, help=text)(decorated)
    return decorated


def file_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the parameters `settings: FileSettings` and `strict: bool`."""
    strict = option("--strict", is_flag=True, help="Fail if any record is rejected.")
    return setting_options(strict(command))


def _settings(given: dict[str, Any], columns: tuple[str, ...]) -> "FileSettings":
    from pydantic import ValidationError

    from iowatch.plant.sources import FileSettings

    if wrong := [each for each in columns if "=" not in each]:
        raise InputError(f"--column {wrong[0]}: write it as FIELD=HEADER, such as time=Sampled")
    try:
        return FileSettings.model_validate(given | {"columns": dict(each.split("=", 1) for each in columns)})
    except ValidationError as error:
        fault = error.errors()[0]
        flag = str(fault["loc"][0]).replace("_", "-").replace("columns", "column")
        raise InputError(f"--{flag}: {fault['msg'].removeprefix('Value error, ')}") from None
