"""The site list as the report shows it: one row for each site, with what happened there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from graphsearch.audit.listed import Listed, drawn_keys
from graphsearch.design import Design
from graphsearch.estimation.field_data import (
    MEASURED,
    NON_RESPONSE,
    NON_TARGET,
    NOT_EVALUATED,
    UNUSED,
    ListOptions,
)
from graphsearch.estimation.field_data.statuses import StatusCodes, read_statuses
from graphsearch.estimation.results import Estimate
from graphsearch.fieldwork.columns import design_column

STATUSES = (MEASURED, NON_RESPONSE, NON_TARGET, NOT_EVALUATED, UNUSED)
NO_RESULT = "no result"
_NUMBERS = ("cluster_order", "order", "inclusion_probability")
_SITE = ["panel", "replicate", "id"]


@dataclass(frozen=True, eq=False)
class SiteList:
    """The sites in the order of the draw.

    Attributes:
        table: Each site's `number` on the map, `id`, `panel`, `replicate`, `stratum`, `cluster`,
            `cluster_order`, `order`, `role`, `inclusion_probability` and `status`. What is unknown is empty.
        coords: Their positions in the frame's coordinates.
        degrees: Their longitudes and latitudes, if the list gives these as well.
        visited: Whether the list holds anything that was recorded in the field.
        has_subplots: Whether each position is the middle of a site's subplots.
    """

    table: pd.DataFrame
    coords: np.ndarray
    degrees: np.ndarray | None
    visited: bool
    has_subplots: bool

    def has(self, name: str) -> bool:
        column = self.table[name]
        return bool(column.max() > 1 if name in _SITE[:2] else (column.notna() & (column != "")).any())

    def outcomes(self) -> pd.DataFrame:
        """How many sites of each panel and stratum had each status."""
        counts = pd.crosstab([self.table["panel"], self.table["stratum"]], self.table["status"])
        counts = counts[[status for status in (*STATUSES, NO_RESULT) if status in counts]]
        return counts[counts.any(axis=1)]


def site_list(
    design: Design, listed: Listed, options: ListOptions, variables: Sequence[str], result: Estimate | None
) -> SiteList:
    sheet, stage = listed.sheet, design.second_stage
    headings = [heading for name in variables if (heading := sheet.find(name))]
    statuses = read_statuses(sheet, StatusCodes(options.status), options.status_column, headings)[1]
    entered = np.any([np.zeros(len(sheet), dtype=bool), *map(sheet.entered, headings)], axis=0)
    # An extended design marks the units that have left the frame before anybody goes there.
    lost = np.isin(sheet.units, design.extension.lost if design.extension else ())
    visited = bool(entered.any() or (statuses[~lost] != "").any())
    strata = design.stratum_numbers[stage.stratum_numbers[sheet.units] if stage else sheet.units]
    table = listed.keys.assign(
        stratum=np.array([cycle.stratum or "" for cycle in design.cycles], dtype=object)[strata],
        **{name: "" if (texts := listed.texts(name)) is None else texts for name in ("cluster", "role")},
        **{name: np.nan if (found := listed.numbers(name)) is None else found for name in _NUMBERS},
        status=np.where((statuses == "") & entered, MEASURED, statuses),
        stratum_number=strata,
    )
    table["role"] = table["role"].str.casefold()
    coords = design.units.coords[sheet.units]
    if listed.coords is not None:
        coords = np.where(np.isfinite(listed.coords), listed.coords, coords)
    places = pd.DataFrame(coords if listed.degrees is None else np.hstack([coords, listed.degrees]))
    # A site with subplots stands at their middle, and has the first status that its rows give.
    places = places.groupby([table[name] for name in _SITE]).transform("mean")
    table["status"] = (
        table["status"].mask(table["status"] == "").groupby([table[n] for n in _SITE]).transform("first")
    )
    table = table.drop_duplicates(_SITE).sort_values(
        [*_SITE[:2], "stratum_number", *_NUMBERS[:2]], kind="stable"
    )
    # A paired change and a ratio also set aside sites that were measured.
    if visited and result is not None and not (result.paired or result.per):
        table["status"] = _as_estimated(design, table, result).fillna(table["status"])
    begun = table["status"].notna().groupby(table["panel"]).transform("any") & visited
    unsaid = np.select([~begun, table["role"] == "reserve"], ["", UNUSED], NO_RESULT)
    table["status"] = np.where(table["status"].isna(), unsaid, table["status"])
    table["number"] = range(1, len(table) + 1)
    shown, axes = places.loc[table.index].to_numpy(), coords.shape[1]
    degrees = None if listed.degrees is None else shown[:, axes:]
    return SiteList(table.reset_index(drop=True), shown[:, :axes], degrees, visited, listed.has_subplots)


def _as_estimated(design: Design, table: pd.DataFrame, result: Estimate) -> pd.Series:
    """The statuses that the estimates used, in which a site with no value at all counts as non-response."""
    used = pd.concat([one.weights for one in result.variables.values() or [result]], ignore_index=True)
    keys = drawn_keys(design.units, used)
    # In a change between two columns, their names stand in the place of panels.
    keys[_SITE[:2]] = keys[_SITE[:2]].apply(pd.to_numeric, errors="coerce").fillna(1).astype(int)
    keys["status"] = used[design_column(design.units, "status")]
    keys = keys.sort_values("status", key=lambda status: status != MEASURED).drop_duplicates(_SITE)
    return table[_SITE].merge(keys, how="left")["status"].set_axis(table.index)
