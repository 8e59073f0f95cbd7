"""What a user asks for. `allocation.py` turns it into strata and probabilities."""

from collections.abc import Mapping
from dataclasses import dataclass

from graphsearch.errors import InputError, unknown, whole_number

SampleSize = int | Mapping[str, int]
SCHEMES = ("window", "systematic", "rewired")


@dataclass(frozen=True)
class Survey:
    """The design options of `search`, which describes each. A job file has a key for each."""

    n: SampleSize | str
    scheme: str | None = None
    size: str | None = None
    strata: str | None = None
    include: tuple[str, ...] = ()
    keep_away: bool = False
    reserve: int = 0
    panels: int = 1

    def __post_init__(self) -> None:
        ids = [self.include] if isinstance(self.include, str) else self.include
        object.__setattr__(self, "include", tuple(map(str, ids)))
        object.__setattr__(self, "n", _sample_size(self.n))
        object.__setattr__(self, "keep_away", bool(self.keep_away))
        object.__setattr__(self, "reserve", whole_number("reserve", self.reserve))
        object.__setattr__(self, "panels", whole_number("panels", self.panels, 1))
        if self.scheme is not None and self.scheme not in SCHEMES:
            raise unknown("scheme", self.scheme, SCHEMES)
        if self.panels > 1 and self.scheme != "rewired":
            raise InputError(
                "Panels are planned only with --scheme rewired. Under the other schemes, search without "
                "--panels, then use `graphsearch draw --panels`."
            )


def id_list(text: str | None) -> list[str]:
    return [unit.strip() for unit in (text or "").split(",") if unit.strip()]


def _sample_size(n: SampleSize | str) -> SampleSize:
    n = _parsed(n) if isinstance(n, str) else n
    if isinstance(n, Mapping):
        return {str(label): whole_number(f"n for stratum '{label}'", own, 1) for label, own in n.items()}
    return whole_number("n", n, 1)


def _parsed(text: str) -> SampleSize:
    """Read "30" or "north=10,south=20"."""
    try:
        if "=" not in text:
            return int(text)
        entries = [
            (label.strip(), int(n)) for label, _, n in (part.rpartition("=") for part in text.split(","))
        ]
    except ValueError:
        raise InputError(f"Cannot read -n {text}. Write a whole number, or north=10,south=20.") from None
    if len(dict(entries)) < len(entries):
        raise InputError(f"-n {text} names a stratum twice.")
    return dict(entries)
