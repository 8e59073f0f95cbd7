"""What the heading of a coordinate column says about its axis, hemisphere and unit."""

import re
import unicodedata
from dataclasses import dataclass

from graphsearch.tables.names import LATITUDE, LONGITUDE, bare

_AXES = {
    "EW": r"(utm|grid|bng|os)?(eastings?|east|e)|ost(wert)?|rechtswert|este?",
    "NS": r"(utm|grid|bng|os)?(northings?|north|n)|nord(wert)?|hochwert|norte",
}
_FAR_SIDES = {"w": "EW", "west": "EW", "s": "NS", "south": "NS"}
_DEGREES = ("deg", "degree", "degrees", "dd", "dms", "ddm")
#: Metres in each unit of length.
_LENGTHS = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("km", "kilometres", "kilometers"), 1000.0),
    **dict.fromkeys(("ft", "feet", "foot"), 0.3048),
    **dict.fromkeys(("usft", "ftus"), 1200 / 3937),
    **dict.fromkeys(("mi", "miles"), 1609.344),
    "cm": 0.01,
}
_RADIANS = ("rad", "radians")
_UNITS = (*_DEGREES, *_LENGTHS, *_RADIANS)


@dataclass(frozen=True)
class Heading:
    name: str
    #: The name without its unit and hemisphere, in the form that `bare` gives.
    key: str
    #: "EW", "NS" or None.
    axis: str | None
    degrees: bool
    radians: bool
    #: Whether it counts westward or southward.
    backward: bool
    #: Metres in its unit, if it names a length.
    metres: float | None

    @property
    def without_unit(self) -> str:
        unit = rf"[\W_]*(in[ _])?({'|'.join(_UNITS)})[\W_]*$"
        return re.sub(unit, "", self.name, flags=re.IGNORECASE) or self.name


def heading(name: str) -> Heading:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub("[°º]", " deg ", name))
    text = re.sub(r"^(lon|long|lat)([ws])$", r"\1 \2", unicodedata.normalize("NFKC", text).casefold())
    words = re.findall(r"[^\W_]+", text)
    globe = [
        axis
        for axis, known in (("EW", LONGITUDE), ("NS", LATITUDE))
        if any(map(known.fullmatch, [bare(name), *words]))
    ]
    axes = globe or [
        axis for axis, known in _AXES.items() if any(re.fullmatch(known, word) for word in words)
    ]
    sides = [_FAR_SIDES[word] for word in words[1:] if word in _FAR_SIDES]
    in_degrees = bool(globe) or (len(words) > 1 and any(word in _DEGREES for word in words))
    axes = axes or (sides if in_degrees else [])
    axis = axes[0] if len(axes) == 1 else None
    # "Longitude (E/W)" and "lon, west negative" leave the signs as they are.
    both = any(re.fullmatch(_AXES.get(axis or "", ""), word) or word.startswith("neg") for word in words)
    radians = any(word in _RADIANS for word in words[1:])
    spare = (*_UNITS, "in", *(("e", "east", "n", "north", *_FAR_SIDES) if in_degrees else ()))
    return Heading(
        name,
        "".join(words[:1] + [word for word in words[1:] if word not in spare]),
        axis,
        in_degrees or radians,
        radians,
        in_degrees and axis in sides and not both,
        next((_LENGTHS[word] for word in words[1:] if word in _LENGTHS), None),
    )
