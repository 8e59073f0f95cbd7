"""What happened at each site: the words for it, and the column that holds them."""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.base.errors import InputError, listing, unknown
from graphsearch.base.notices import setting
from graphsearch.estimation.field_data.marks import is_blank, whole
from graphsearch.estimation.field_data.sheet import Sheet, quoted, settings
from graphsearch.fieldwork.columns import design_column
from graphsearch.tables.columns import Cells
from graphsearch.tables.names import folded
from graphsearch.tables.values import as_text

MEASURED, NON_TARGET, NON_RESPONSE, UNUSED = "measured", "non-target", "non-response", "unused"
NOT_EVALUATED = "not-evaluated"
_SPELLINGS = {
    MEASURED: "measured sampled target targetsampled surveyed completed complete done ok",
    NON_TARGET: "nontarget nottarget notintarget nontargetnotsampled ineligible outofscope",
    NON_RESPONSE: "nonresponse noresponse inaccessible unreachable notreached noaccess refused denied "
    "targetnotsampled targetinaccessible landownerdenial landownerdenied accessdenied physicalbarrier",
    NOT_EVALUATED: "notevaluated noteval unevaluated notvisited unvisited notattempted",
    UNUSED: "unused notused notneeded",
}
_STATUSES = {spelling: status for status, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_MOST_CODES = 8
_LIKE_STATUS = re.compile(r"statu|stato\b|estado|outcome|disposition|eval|_sta?$")
# Too loose to read a column by, but enough to ask about one when ours is gone.
_LIKE_OUTCOME = re.compile(
    r"^stat\b|^stat?_|(^|site.?|field.?|survey.?)result|visit|sampled|surveyed|access|target|respon|fate"
)


@lru_cache(maxsize=4096)
def usual_meaning(text: str) -> str | None:
    """The status that a word stands for without being explained."""
    return _STATUSES.get(re.sub(r"[\W_]", "", text.casefold()))


class StatusCodes:
    """The usual words, and a survey's own codes, which come first."""

    def __init__(self, codes: Mapping[Any, str] | None) -> None:
        if not isinstance(codes, Mapping | None):
            raise InputError("`status` must map each code to its meaning, such as {'LD': 'non-response'}.")
        self._given: dict[str, str] = {}
        for code, meaning in (codes or {}).items():
            if (status := usual_meaning(str(meaning))) is None:
                given = setting("status", {code: meaning})
                raise InputError(f"{given}: {unknown('meaning', meaning, _SPELLINGS)}")
            self._given[self.key(as_text(code))] = status

    def meanings(self, texts: Cells) -> Cells:
        """Each cell's status: "" if it is blank, and None if it is unknown."""
        found = {
            text: self._given.get(self.key(text)) or usual_meaning(text) or ("" if is_blank(text) else None)
            for text in set(texts)
        }
        return np.array([found[text] for text in texts], dtype=object)

    @staticmethod
    def key(text: str) -> str:
        return re.sub(r"(?<=[^\W\d])[\s_-]+(?=\w)", "", whole(folded(text)))


def by_precedence(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """For each group of rows, the one whose status is the group's: a measured one, if there is one."""
    ranks = table["status"].map([MEASURED, NON_RESPONSE, NON_TARGET, NOT_EVALUATED, UNUSED].index)
    order = np.argsort((ranks + table["blank"]).to_numpy(), kind="stable")
    return table.iloc[order].drop_duplicates(keys).sort_index()


def read_statuses(
    sheet: Sheet, codes: StatusCodes, given: str | None, variables: Collection[str]
) -> tuple[str | None, Cells]:
    """The status column's heading, and each line's status ("" if it has none)."""
    if given is not None:
        heading = sheet.require(given, "status column")
        return heading, _statuses(sheet, codes, heading, named=True)
    ours = sheet.ours("status")
    statuses = _statuses(sheet, codes, ours) if ours else np.full(len(sheet), "", dtype=object)
    others = {
        heading: lines
        for heading in sheet.other_columns([ours, *variables])
        if len(lines := _outcomes(sheet, codes, heading))
    }
    fitting = [heading for heading in others if _is_status_column(sheet, codes, heading, bool(ours))]
    if len(fitting) == 1 and not any(statuses):
        (heading,) = fitting
        sheet.warn(
            "status-column",
            f"The statuses are read from column '{heading}', which has them in "
            f"{sheet.places(others[heading], sheet.text(heading))}. To confirm that, or to choose another "
            f"column, give {setting('status_column', heading)}.",
            others[heading],
        )
        return heading, _statuses(sheet, codes, heading)
    for heading, lines in others.items():
        if len(unheeded := lines[np.isin(statuses[lines], ["", MEASURED])]):
            place = sheet.places(unheeded, sheet.text(heading))
            mend = f"copy them into '{ours or design_column(sheet.population, 'status')}'"
            if not any(statuses) and None not in codes.meanings(sheet.text(heading)[sheet.entered(heading)]):
                mend = f"give {setting('status_column', heading)}"
            text = f"Column '{heading}' is not read as the status, but it holds statuses in {place}."
            sheet.warn("statuses-not-read", f"{text} To use them, {mend}.", unheeded)
    if not any(statuses):
        _warn_of_unknown_codes(sheet, codes, sheet.other_columns([ours, *variables, *others]), bool(ours))
    return ours, statuses


def _statuses(sheet: Sheet, codes: StatusCodes, heading: str, *, named: bool = False) -> Cells:
    texts = sheet.text(heading)
    statuses = codes.meanings(texts)
    unknowns = np.array([status is None for status in statuses])
    if sheet.is_from_frame(heading):
        # What the frame itself says of a unit is no outcome of the visit, unless the user says so.
        untouched = ~sheet.entered(heading) & (texts != "")
        statuses[untouched & unknowns if named else untouched] = ""
        unknowns &= ~untouched
    if unknowns.any():
        odd = list(dict.fromkeys(texts[unknowns]))
        # The word nearest to 'unmeasured' means the opposite, so only one that starts alike is offered.
        alike = [status for status in _SPELLINGS if status[:2] == odd[0][:2].casefold()]
        nearest = difflib.get_close_matches(odd[0].casefold(), alike, 1, 0.8)
        hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
        if len(odd) > _MOST_CODES and pd.to_numeric(pd.Series(odd), errors="coerce").notna().all():
            remedy = "These look like results. Move them to a column of their own."
        else:
            remedy = f"Say what each code means: {_explaining(odd)}"
        raise sheet.error(
            "unknown-status",
            f"Unknown status {quoted(odd)} in column '{heading}', {sheet.places(np.flatnonzero(unknowns))}."
            f"{hint} {remedy}",
            np.flatnonzero(unknowns),
        )
    return statuses


def _explaining(codes: Iterable[str]) -> str:
    return f"{settings('status', codes, 'MEANING')}. The meanings are {listing(_SPELLINGS)}."


def _outcomes(sheet: Sheet, codes: StatusCodes, heading: str) -> np.ndarray:
    """The lines at which a crew wrote in this column that a site was not measured."""
    if not _LIKE_STATUS.search(folded(heading)) and not sheet.table.has_words(heading):
        return np.array([], dtype=np.int64)
    texts = sheet.text(heading)
    failed = np.array([status not in (None, "", MEASURED) for status in codes.meanings(texts)]) & (
        texts != ""
    )
    return np.flatnonzero(failed & sheet.entered(heading) if failed.any() else failed)


def _is_status_column(sheet: Sheet, codes: StatusCodes, heading: str, has_ours: bool) -> bool:
    if _LIKE_STATUS.search(folded(heading)):
        return True
    return not has_ours and all(codes.meanings(sheet.text(heading)[sheet.entered(heading)]))


def _warn_of_unknown_codes(sheet: Sheet, codes: StatusCodes, headings: list[str], has_ours: bool) -> None:
    for heading in headings:
        if _may_hold_codes(sheet, heading, has_ours):
            texts = sheet.text(heading)
            unknowns = np.array([status is None for status in codes.meanings(texts)])
            if len(odd := np.flatnonzero(unknowns & sheet.entered(heading))):
                sheet.warn(
                    "unknown-status",
                    f"No statuses were found, but column '{heading}' was filled in: "
                    f"{sheet.places(odd, texts)}. If it says which sites were measured, give "
                    f"{setting('status_column', heading)} {_explaining(texts[odd])}",
                    odd,
                )


def _may_hold_codes(sheet: Sheet, heading: str, has_ours: bool) -> bool:
    name = folded(heading)
    if _LIKE_STATUS.search(name):
        # Beside our own empty column, a new tree_status is more likely a measurement.
        return sheet.is_from_frame(heading) or not has_ours or bool(re.search("site|visit|eval", name))
    if has_ours or sheet.is_from_frame(heading) or len(set(sheet.text(heading))) > _MOST_CODES:
        return False
    in_its_place = heading == sheet.after_drawn() and sheet.table.has_words(heading)
    return in_its_place or bool(_LIKE_OUTCOME.search(name) and not re.search("date|time|by$", name))
