"""Where each row of a returned list stands in the draw."""

import numpy as np
import pandas as pd

from graphsearch.core.graph import Graph
from graphsearch.estimation.field_data.marks import is_blank, whole
from graphsearch.estimation.field_data.sheet import Sheet
from graphsearch.tables.columns import Cells


def draw_order(sheet: Sheet, graph: Graph, *, several_rows: bool = False) -> pd.DataFrame:
    """`listed_rows`, with each line's stratum, order and role. In two stages, the stratum is the cluster."""
    stage = graph.second_stage or graph
    table = listed_rows(sheet, sheet.ours("panel"), sheet.ours("replicate"))
    table["stratum"] = stage.stratum_numbers[sheet.units]
    for name in ("order", "role", "cluster_order"):
        table[name] = _texts(sheet, sheet.ours(name))
    table["drawn"] = table["role"] != ""
    site = ["panel", "replicate", "row"]
    if several_rows:
        names = ["order", "role", "cluster_order"]
        by_site = table[names].mask(table[names] == "").groupby([table[name] for name in site])
        table[names] = by_site.transform("first").fillna("")
    if table["drawn"].any() and len(added := np.flatnonzero((table["role"] == "") & (table["order"] == ""))):
        sheet.warn(
            "site-added",
            f"There is no order or role in {sheet.places(added)}. A site that was added in the field has no "
            "known probability, so remove it. For a drawn site, copy its order and role from the list as it "
            "was drawn.",
            added,
        )
    # A column called order is ours only beside a role.
    table["order"] = pd.to_numeric(table["order"].mask(table["role"] == ""), errors="coerce")
    table["cluster_order"] = pd.to_numeric(table["cluster_order"], errors="coerce")
    if table["drawn"].any():
        return table.assign(extra=table["role"] == "reserve")
    firsts = ~table.duplicated(site)
    places = firsts.groupby([table[name] for name in ("panel", "replicate", "stratum")]).cumsum()
    sizes = np.array([cycle.n for cycle in stage.cycles])[table["stratum"]]
    return table.assign(extra=places.groupby([table[name] for name in site]).transform("min") > sizes)


def listed_rows(sheet: Sheet, panel: str | None, replicate: str | None = None) -> pd.DataFrame:
    """For each line: its id, row, line, and the panel and replicate that these columns give, or ""."""
    labels = {"panel": _texts(sheet, panel), "replicate": _texts(sheet, replicate)}
    for name, texts in labels.items():
        if any(texts) and len(empty := np.flatnonzero(texts == "")):
            raise sheet.error(
                f"bad-{name}", f"The {name} is empty in {sheet.places(empty)}. Fill it in.", empty
            )
    if odd := [line for line, text in enumerate(labels["panel"]) if text and not text.isdecimal()]:
        text = f"The panel is not a whole number in {sheet.places(odd, labels['panel'])}."
        raise sheet.error("bad-panel", f"{text} Write the panel's number, or its year.", odd)
    labels["panel"] = np.array([text and str(int(text)) for text in labels["panel"]], dtype=object)
    return pd.DataFrame({"id": sheet.ids, "row": sheet.units, "line": np.arange(len(sheet)), **labels})


def _texts(sheet: Sheet, heading: str | None) -> Cells:
    texts = sheet.text(heading) if heading else [""] * len(sheet)
    return np.array(["" if is_blank(text) else whole(text).casefold() for text in texts], dtype=object)
