"""Tables of readings with a column of tags."""

from iowatch.decode.files.header import Header
from iowatch.decode.files.series import Fields, Series, tag_in
from iowatch.decode.files.sheets import Job, NoTable
from iowatch.decode.files.time_columns import When, the_one, which_column
from iowatch.decode.measures import scale_in
from iowatch.decode.numbers import looks_like_number
from iowatch.decode.vocabulary import Column, convention_of, field_of, split_unit


def long_series(job: Job, header: Header, fields: Fields, times: list[When]) -> list[Series]:
    """Empty if no column holds tags."""
    every = range(len(header.names))
    tags = [column.position for column in fields.get("tag", [])]
    has_named_tags = any(tag_in(job, name) for name in header.names if name)
    if "value" in fields or not has_named_tags:
        words = [column for column in every if not header.mostly(column, looks_like_number) or column in tags]
        known = [column for column in words if any(map(job.catalogue.tags.find, header.sample(column)))]
        if "tag" not in job.settings.columns:
            # "id" or "name" heads tags only if the plant knows them, or another column is called "value".
            is_sure = tags and ((field_of("readings", header.names[tags[0]]) or ("", 0))[1] <= 2)
            unproven = tags if is_sure or ("value" in fields and not job.settings.tag) else []
            tags = (
                tags
                if len(tags) > 1 and len(tags) == len(fields.get("value", []))
                else ([column for column in tags if column in known] or known or unproven)
            )
        if tags:
            return _long(job, header, fields, times, tags)
    return []


def _long(job: Job, header: Header, fields: Fields, times: list[When], tags: list[int]) -> list[Series]:
    taken = {column.position for columns in fields.values() for column in columns}
    taken |= {*tags, *(column for when in times for column in when.columns)}
    values = fields.get("value") or [
        Column(column, split_unit(name)[1])
        for column, name in enumerate(header.names)
        if name and column not in taken and header.mostly(column, looks_like_number)
    ]
    if not values:
        raise NoTable(
            f"{header.sheet.name}: has tags but no column of values; name it with --column value=HEADER"
        )
    if len(values) != len(tags):
        field, columns = (
            ("tag", tags) if len(tags) > len(values) else ("value", [each.position for each in values])
        )
        raise which_column(header, field, columns)
    if len(tags) == 1 or len(times) != len(tags):
        times = [the_one(header, times)] * len(tags)

    def own(field: str, table: int) -> list[int]:
        """Tables side by side each have their own column of a kind, in the same order."""
        columns = [column.position for column in fields.get(field, [])]
        if len(tags) > 1 and len(columns) not in (0, len(tags)):
            if field == "description":
                return []
            raise which_column(header, field, columns)
        return columns[table : table + 1] if len(tags) > 1 else columns

    return [
        Series(
            when,
            value.position,
            tag,
            value.note or scale_in(header.names[value.position]) or header.unit(value.position),
            next(iter(own("uom", table)), None),
            next(iter(own("unit", table)), None),
            tuple(
                (each, convention_of(header.names[each]))
                for each in own("quality", table) + own("doubt", table)
            ),
            next(iter(own("description", table)), None),
        )
        for table, (when, value, tag) in enumerate(zip(times, values, tags, strict=True))
    ]
