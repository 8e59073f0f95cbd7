"""Reading a site list that has come back from the field."""

import re

import numpy as np
import pandas as pd

from graphsearch.errors import InputError, listing, unknown
from graphsearch.fieldwork.columns import find_column, returned_names
from graphsearch.population import Population

MEASURED, NON_TARGET, NON_RESPONSE, UNUSED = "measured", "non-target", "non-response", "unused"
NOT_EVALUATED = "not-evaluated"
_SPELLINGS = {
    MEASURED: "measured sampled targetsampled done ok",
    NON_TARGET: "nontarget nottarget notintarget ineligible outofscope",
    NON_RESPONSE: "nonresponse noresponse inaccessible unreachable notreached noaccess refused denied "
    "targetnotsampled landownerdenial accessdenied physicalbarrier",
    NOT_EVALUATED: "notevaluated noteval unevaluated notvisited unvisited notattempted",
    UNUSED: "unused notused notneeded",
}
_STATUSES = {spelling: status for status, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_NO_VALUE = ["", "na", "n/a", "#n/a", "nan", "null", "-"]
KEEP_COLUMNS = "A list of several replicates or panels needs its replicate or panel column."


def returned_sites(
    population: Population, sites: pd.DataFrame, variable: str, *, domain: str | None, panel: int | None
) -> pd.DataFrame:
    """One panel's rows: id, row, panel, replicate, order, role, status, value and domain."""
    table = _one_panel(_plain_table(population, sites, variable, domain), panel)
    repeated = table["id"][table.duplicated(["replicate", "id"])].unique()
    if len(repeated):
        raise InputError(
            f"Ids are repeated in the site list: {listing(repeated)}. Keep one row for each. {KEEP_COLUMNS}"
        )
    if table["id"].duplicated().any():
        table = _shared_between_replicates(table)
    return _with_statuses(table, variable)


def as_text(column: pd.Series) -> pd.Series:
    """Cells as trimmed text: empty if missing, and whole numbers without a decimal point."""

    def text(cell: object) -> str:
        return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()

    cells = column.astype(object).where(column.notna(), "")
    return pd.Series([text(cell) for cell in cells], dtype=object)


def _plain_table(
    population: Population, sites: pd.DataFrame, variable: str, domain: str | None
) -> pd.DataFrame:
    """The columns that matter, under fixed names."""
    if sites.empty:
        raise InputError("The site list has no rows.")
    ids = _ids(population, sites)
    table = pd.DataFrame({"id": ids, "row": population.rows(ids)})
    for name, (prefixed, usual) in returned_names(population).items():
        found = find_column(sites.columns, prefixed) or find_column(sites.columns, usual)
        table[name] = "" if found is None else as_text(sites[found])
    for name in ("panel", "replicate"):
        if (blank := table[name] == "").any() and not blank.all():
            raise InputError(f"The {name} is empty for id {listing(ids[blank])}. Restore it from the draw.")
    # A column called order is ours only beside a role.
    table["order"] = pd.to_numeric(table["order"].where(table["role"] != ""), errors="coerce")
    if (found := find_column(sites.columns, variable)) is None:
        raise unknown("column of the site list", variable, sites.columns)
    values = as_text(sites[found])
    table["value"] = values.mask(values.str.casefold().isin(_NO_VALUE), "")
    table["domain"] = "" if domain is None else _domains(population, sites, domain, table["row"])
    return table


def _ids(population: Population, sites: pd.DataFrame) -> pd.Series:
    if (found := find_column(sites.columns, population.id_name)) is None:
        raise InputError(
            f"The site list has no column '{population.id_name}', which holds the design's ids. "
            f"Its columns are {listing(sites.columns, 30)}."
        )
    ids, known = as_text(sites[found]), set(population.ids)
    typed = sites[found].astype(str).to_numpy(dtype=object)
    ids = ids.mask(np.array([unit in known for unit in typed]), typed)
    if (blank := ids == "").any():
        rows = listing(np.flatnonzero(blank) + 1)
        raise InputError(f"The id is empty in row {rows} below the header. Remove rows that are not sites.")
    if strangers := [unit for unit in ids if unit not in known]:
        padded = {unit.lstrip("0") for unit in known}.issuperset(strangers)
        mend = "Their leading zeros were lost: keep the ids as text." if padded else "Check the design file."
        raise InputError(
            "The site list does not belong to this design, whose frame has no id "
            f"{listing(strangers)}. {mend}"
        )
    return ids


def _domains(population: Population, sites: pd.DataFrame, domain: str, rows: pd.Series) -> pd.Series:
    if (found := find_column(sites.columns, domain)) is not None:
        return as_text(sites[found])
    if (found := find_column(population.table.columns, domain)) is not None:
        return as_text(population.table[found].iloc[rows])
    raise unknown("domain column", domain, [*sites.columns, *population.table.columns])


def _one_panel(table: pd.DataFrame, panel: int | None) -> pd.DataFrame:
    labels = list(table["panel"].unique())
    if panel not in (None, 1) and labels == [""]:
        raise InputError("The site list has no panel column. If it holds one panel alone, leave out --panel.")
    if panel is not None:
        if str(panel) not in (labels := [label or "1" for label in labels]):
            raise unknown("panel", panel, labels)
        return table[table["panel"].isin([str(panel), ""])]
    visited = table["panel"][(table["value"] != "") | (table["status"] != "")].unique()
    if len(visited) > 1:
        raise InputError(
            f"The site list holds results for panels {listing(visited)}. Choose one with --panel."
        )
    return table[table["panel"] == (visited[0] if len(visited) else labels[0])]


def _shared_between_replicates(table: pd.DataFrame) -> pd.DataFrame:
    """A base site of several replicates is visited once, so its result need be written only once."""
    results = ["status", "value", "domain"]
    filled = (table["value"] != "") | (table["status"] != "")
    written = table[filled & (table["status"].map(_status) != UNUSED)].drop_duplicates("id").set_index("id")
    copied = ~filled & (table["role"].str.casefold() != "reserve") & table["id"].isin(written.index)
    table = table.copy()
    table.loc[copied, results] = written.loc[table["id"][copied], results].to_numpy()
    return table


def _status(text: str) -> str | None:
    return _STATUSES.get(re.sub(r"[\W_]", "", text.casefold()))


def _with_statuses(table: pd.DataFrame, variable: str) -> pd.DataFrame:
    statuses, blank = table["status"].map(_status), table["status"].str.casefold().isin(_NO_VALUE)
    if (odd := statuses.isna() & ~blank).any():
        first = table[odd].iloc[0]
        raise InputError(f"For id {first['id']}: {unknown('status', first['status'], _SPELLINGS)}")
    has_value = table["value"] != ""
    if not has_value.any():
        raise InputError(f"Column '{variable}' of the site list is empty. Fill in the measured values.")
    if (empty := (statuses == MEASURED) & ~has_value).any():
        raise InputError(
            f"Column '{variable}' is empty for measured id {listing(table['id'][empty])}. "
            f"Fill in the value, or set the status to {NON_RESPONSE}."
        )
    return table.assign(status=np.where(blank, np.where(has_value, MEASURED, UNUSED), statuses))
