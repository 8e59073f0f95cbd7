"""The options that a design was asked for with, as its file holds them.

A new field of `Survey` needs no code here. It is stored unless it has its default, in an entry that
earlier releases ignore, and it is checked against its annotation.
"""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, get_type_hints

from graphsearch.core.survey import Survey
from graphsearch.storage.schema import StoredSurvey, check_type

_RELEASED = list(StoredSurvey.__annotations__)


def survey_entries(survey: Survey | None) -> dict[str, Any]:
    if survey is None:
        return {"survey": None}
    added = {
        field.name: getattr(survey, field.name)
        for field in fields(survey)
        if field.name not in _RELEASED and getattr(survey, field.name) != field.default
    }
    released = {name: getattr(survey, name) for name in _RELEASED}
    return {"survey": released, "survey_additions": added} if added else {"survey": released}


def stored_survey(document: Mapping[str, Any]) -> Survey | None:
    if not (released := document.get("survey")):
        return None
    if released.get("existing"):
        raise ValueError("its survey names a file of existing sites, but a design names no file.")
    if strangers := set(released).difference(_RELEASED):
        raise ValueError(f"its survey has the unknown option '{min(strangers)}'.")
    types = {name: kind for name, kind in get_type_hints(Survey).items() if name not in _RELEASED}
    added = {name: value for name, value in document.get("survey_additions", {}).items() if name in types}
    for name, value in added.items():
        check_type(value, types[name], f"survey_additions.{name}")
    return Survey(**{"n": 0, **released, **added})
