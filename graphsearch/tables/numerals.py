"""Numbers as people type them: decimal points or commas, with or without thousands separators."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from graphsearch.base.arrays import Floats

MISSING = frozenset({"", "NA", "na", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", ".", "-"})
_SPACERS = " \xa0\u202f\u2009'’"
_PLAIN = b"0123456789eE.+-"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands}{_SPACERS}])\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else ""
    digits = rf"(?:\d+|{grouped}{lakhs})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+\-−]?(?:{digits})(?:[eE][+\-−]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("−", "-", "," + _SPACERS), ",": str.maketrans("−,", "-.", "." + _SPACERS)}
#: Either a number with three decimals or a whole number with a thousands separator.
_EITHER = re.compile(r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}")
_PART = r"\d+(?:[.,]\d+)?"
_SIDE = r"north|south|east|west|[NSEW]"
# Degrees, minutes and seconds, each with its own mark or parted by spaces, colons or hyphens.
_ANGLE = re.compile(
    rf"""(?P<before>{_SIDE}|[+\-−])?[ :]*(?P<degrees>{_PART})
    (?:(?:\ *(?:[°º˚*^]|deg|d)\ *|[ :_-]+)
        (?:(?P<minutes>{_PART})
            (?:(?:\ *(?:['′’‘´`]|min|(?P<letters>m))\ *|[ :_-]+)
                (?:(?P<seconds>{_PART})\ *(?:["″”“]|['′’´]{{2}}|sec|(?(letters)(?-i:s)|))?)?
            )?
        )?
    )?[ ,]*(?P<after>{_SIDE})?""",
    re.IGNORECASE | re.VERBOSE,
)
# NMEA runs degrees and minutes together (5115.600N, 00130.200W), and aviation adds seconds.
_PACKED = {
    axis: re.compile(rf"(\d{{{width}}})(\d\d(?:\.\d+$)?)(\d\d(?:\.\d+)?)?")
    for axis, width in (("NS", 2), ("EW", 3))
}


@dataclass(frozen=True)
class Evidence:
    """What a column's cells say about the decimal mark."""

    #: The mark under which more cells are numbers, if there is one.
    mark: str | None
    #: A cell that reads differently under each mark, if nothing in the column settles it.
    doubtful: str | None = None


def is_number(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in _PATTERNS.values())


def weigh(cells: list[str]) -> Evidence:
    votes, doubtful = 0, None
    for cell in cells:
        if "." not in cell and "," not in cell:
            continue
        if _EITHER.fullmatch(cell):
            doubtful = doubtful or cell
            continue
        votes += bool(_PATTERNS["."].fullmatch(cell)) - bool(_PATTERNS[","].fullmatch(cell))
        # Enough to choose: any cell that does not fit the mark is refused later.
        if abs(votes) == 100:
            break
    return Evidence("." if votes > 0 else ",") if votes else Evidence(None, doubtful)


def parse(cells: list[str], decimal: str) -> Floats:
    """The cells' values, correctly rounded; NaN where a cell is not a number with this decimal mark."""
    if decimal == "." and not "".join(cells).encode(errors="replace").translate(None, _PLAIN):
        with suppress(ValueError):
            filled = [cell or "nan" for cell in cells] if "" in cells else cells
            return np.fromiter(map(float, filled), float, len(cells))
    fits, plain = _PATTERNS[decimal].fullmatch, _TO_PLAIN[decimal]
    return np.array([float(cell.translate(plain)) if fits(cell) else np.nan for cell in cells], dtype=float)


def angle(cell: str, hemispheres: str) -> float:
    """Degrees from forms such as 3.5W, 51°15'36"N and N51 15.600, or NaN. `hemispheres` is "EW" or "NS"."""
    # Some programs write -3.5 as 3.5-, which must not lose its sign.
    if cell.endswith("-") or not (match := _ANGLE.fullmatch(cell.replace("\xa0", " "))):
        return np.nan
    sign = _side(match)
    written = [part.replace(",", ".") for part in match.group("degrees", "minutes", "seconds") if part]
    if len(written) == 1 and sign.isalpha() and (packed := _PACKED[hemispheres].fullmatch(written[0])):
        written = [part for part in packed.groups() if part]
    parts = [float(part) for part in written]
    well_formed = all(part.is_integer() for part in parts[:-1]) and all(part < 60 for part in parts[1:])
    if not well_formed or sign not in ("", "+", "-", "−", *hemispheres):
        return np.nan
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if sign in ("-", "−", hemispheres[1]) else size


def are_angles(cells: Iterable[str]) -> bool:
    """Whether some cell is written as an angle and not as a plain number."""
    return any(not is_number(cell) and ("°" in cell or _ANGLE.fullmatch(cell)) for cell in cells)


def hemispheres(cells: Iterable[str]) -> str | None:
    """The axis that a column's own letters show: "NS", "EW", or None if they show neither or both."""
    sides = {_side(match) for cell in cells if (match := _ANGLE.fullmatch(cell))}
    axes = [axis for axis in ("NS", "EW") if not sides.isdisjoint(axis)]
    return axes[0] if len(axes) == 1 else None


def _side(match: re.Match[str]) -> str:
    return "".join(side[0].upper() for side in match.group("before", "after") if side)


def are_codes(cells: list[str]) -> bool:
    """Whether cells that could be numbers would lose something as numbers: 007, 1e5, 19 digits, 1.10."""
    lines = "\n" + "\n".join(cells) + "\n"
    if re.search(r"\n-?0\d", lines):
        return True
    if "." not in lines and "," not in lines:
        return bool(re.search(r"\n(?:-?\d{16}|\d+[eE]\d|\+)", lines))
    tenths = set(re.findall(r"\n(\d+\.1)0(?=\n)", lines))
    return bool(tenths) and not tenths.isdisjoint(cells)
