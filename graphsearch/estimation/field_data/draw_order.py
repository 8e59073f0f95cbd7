"""Where each row of a returned list stands in the draw."""

import numpy as np
import pandas as pd

from graphsearch.base.errors import InputError
from graphsearch.core.graph import Graph
from graphsearch.estimation.field_data.marks import is_blank, whole
from graphsearch.estimation.field_data.sheet import Sheet


def draw_order(sheet: Sheet, graph: Graph) -> pd.DataFrame:
    """For each line: id, row, line, stratum, panel, replicate, order, role and extra."""
    drawn = {}
    for name in ("panel", "replicate", "order", "role"):
        texts = sheet.text(heading) if (heading := sheet.ours(name)) else [""] * len(sheet)
        drawn[name] = np.array(["" if is_blank(text) else whole(text).casefold() for text in texts], object)
    for name in ("panel", "replicate"):
        if any(drawn[name]) and not all(drawn[name]):
            empty = sheet.places(np.flatnonzero(drawn[name] == ""))
            raise InputError(f"The {name} is empty in {empty}. Restore it from the draw.")
    if odd := [line for line, text in enumerate(drawn["panel"]) if text and not text.isdecimal()]:
        text = f"The panel is not a whole number in {sheet.places(odd, drawn['panel'])}."
        raise sheet.error("bad-panel", f"{text} Restore it from the draw.", odd)
    if any(drawn["role"]) and len(added := np.flatnonzero((drawn["role"] == "") & (drawn["order"] == ""))):
        sheet.warn(
            "site-added",
            f"There is no order or role in {sheet.places(added)}. A site that was added in the field has no "
            "known probability: remove it. Otherwise restore them from the draw.",
            added,
        )
    # A column called order is ours only beside a role.
    drawn["order"] = pd.to_numeric(np.where(drawn["role"] == "", "", drawn["order"]), errors="coerce")
    strata = graph.stratum_numbers[sheet.units]
    table = pd.DataFrame(
        {"id": sheet.ids, "row": sheet.units, "line": np.arange(len(sheet)), "stratum": strata, **drawn}
    )
    if any(drawn["role"]):
        return table.assign(extra=table["role"] == "reserve")
    sizes = np.array([cycle.n for cycle in graph.cycles])
    return table.assign(extra=table.groupby(["panel", "replicate", "stratum"]).cumcount() >= sizes[strata])
