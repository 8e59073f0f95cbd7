"""Reserves that nobody visited, but that have something in the measured column."""

import numpy as np
import pandas as pd

from graphsearch.estimation.field_data.sheet import Sheet
from graphsearch.estimation.field_data.statuses import MEASURED, UNUSED
from graphsearch.estimation.field_data.variables import Variable

_LIST = ["stratum", "replicate"]


def after_the_last(table: pd.DataFrame, among: np.ndarray) -> np.ndarray:
    """Which rows are reserves that come after all of these rows in their own stratum's list."""
    order = _order(table)
    last = order.where(among, -1).groupby([table[name] for name in _LIST]).transform("max")
    return (table["extra"] & (order > last)).to_numpy()


def warn_of_filled_down(
    sheet: Sheet, variable: Variable, table: pd.DataFrame, assumed: np.ndarray, others: list[str]
) -> None:
    """A formula, a default or the frame's old value makes an unused reserve look measured.

    Args:
        assumed: Which rows of `table` count as measured only because they have a value.
        others: The columns that a crew would also have filled in at a real visit.
    """
    doubtful = assumed & table["extra"].to_numpy()
    if not doubtful.any():
        return
    lines, texts = table["line"].to_numpy(), table["value"].to_numpy(dtype=object)
    measured, base = (table["status"] == MEASURED).to_numpy(), ~table["extra"].to_numpy()
    if sheet.is_from_frame(variable.heading):
        others = [variable.heading]
    untouched = np.zeros(len(table), dtype=bool)
    usual = [
        entered
        for entered in (sheet.entered(heading)[lines] for heading in others)
        if entered[measured & base].sum() > 0.8 * (measured & base).sum()
    ]
    if usual:
        untouched = ~np.any(usual, axis=0)
    suspect, order = np.zeros(len(table), dtype=bool), _order(table).to_numpy()
    for rows in table.groupby(_LIST).indices.values():
        rows = rows[np.argsort(order[rows], kind="stable")]
        used = rows[measured[rows]]
        # A reserve cluster has no base sites, and is needed as a whole.
        needless = np.isin(rows, used[base[rows].sum() :]) & doubtful[rows] & base[rows].any()
        if len(used) and not sheet.is_from_frame(variable.heading):
            # The run of equal values that ends the list.
            last = texts[used[-1]]
            run = used[np.flatnonzero(np.r_[True, texts[used] != last])[-1] :]
            is_zero = not last.strip("0.,-")
            if (needless.any() and (len(run) > 1 or is_zero)) or (is_zero and untouched[run[-1]]):
                suspect[run] = True
        suspect[rows] |= needless & untouched[rows]
    if (suspect := suspect & doubtful).any():
        # The same formula stands beside any base site that nobody came to.
        idle = assumed & base & untouched & np.isin(texts, texts[suspect])
        mend = f"Set the status of each to {UNUSED} or {MEASURED}."
        if idle.any():
            mend += f" Give a status also to {sheet.places(lines[idle], variable.typed)}."
        sheet.warn(
            "reserves-filled-down",
            f"Reserves with no status count as measured, because column '{variable.heading}' has a value in "
            f"{sheet.places(lines[suspect], variable.typed)}. It may come from a formula that was filled "
            f"down, or from before the survey. {mend}",
            lines[suspect],
        )


def _order(table: pd.DataFrame) -> pd.Series:
    return table["line"] if table["order"].isna().all() else table["order"]
