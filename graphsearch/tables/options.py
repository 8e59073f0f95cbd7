"""What a user can say to settle an ambiguous file."""

from dataclasses import dataclass

from graphsearch.base.errors import InputError, whole_number

_MARK_NAMES = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "point": ".",
    "dot": ".",
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each is worked out from the file when it is None.

    Attributes:
        sheet: A workbook's sheet, by name or by number from 1.
        layer: The layer of a GIS file, or the file in a zip archive.
        encoding: The encoding of a text file or a shapefile, such as "cp1252".
        delimiter: The character between columns, or "comma", "semicolon", "tab" or "space".
        decimal: The decimal mark: "." or ",", or "point" or "comma".
        header_row: The row that holds the column names, from 1; 0 if there is none.
        error_cells: Whether a workbook's errors, such as #DIV/0!, are kept as text. Otherwise they are empty.
        prefer_lines: Whether a GPX file's tracks or routes come before its waypoints.
    """

    sheet: str | int | None = None
    layer: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    error_cells: bool = False
    prefer_lines: bool = False

    def __post_init__(self) -> None:
        for field in ("delimiter", "decimal"):
            mark = getattr(self, field)
            object.__setattr__(self, field, _MARK_NAMES.get(str(mark).lower(), mark))
        if self.decimal not in (None, ".", ","):
            raise InputError(f"`decimal` must be point or comma, not {self.decimal!r}.")
        if self.delimiter is not None and (len(str(self.delimiter)) != 1 or self.delimiter in '"\r\n'):
            raise InputError(
                f"`delimiter` must be comma, semicolon, tab, space or a character, not {self.delimiter!r}."
            )
        if self.header_row is not None:
            object.__setattr__(self, "header_row", whole_number("`header_row`", self.header_row))
