"""An estimate's rows and headings in words, which the terminal and the survey's page share."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from graphsearch.estimation.results import Estimate


def part_name(row: Mapping[Any, Any]) -> str:
    """The whole, the stratum or the domain that a row of estimates describes."""
    kind = row["column"] if row["part"] == "domain" and "column" in row else row["part"]
    return "whole" if row["part"] == "whole" else f"{kind} {row['label']}"


def contrast_suffix(result: "Estimate") -> str:
    """What follows a figure's name if the figure is a slope or a change."""
    return f", slope per {result.slope_per}" if result.slope_per else ", change" if result.contrast else ""


def interval_title(result: "Estimate") -> str:
    return f"{100 * result.level:g}% interval"
