"""One measured column: which cells hold a value, and whether the values are numbers or classes."""

import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import setting
from graphsearch.estimation.field_data import classes, marks
from graphsearch.estimation.field_data.sheet import Sheet, settings
from graphsearch.estimation.field_data.statuses import MEASURED, NON_RESPONSE, UNUSED, usual_meaning
from graphsearch.tables import numerals
from graphsearch.tables.columns import Cells
from graphsearch.tables.values import as_text


class Values(NamedTuple):
    """The classes ([None] for numbers), a column of values for each, and the class to lead with.

    `binary` numbers are all 0 or 1. With `counts`, the classes' columns count several rows of a site.
    """

    classes: list[Any]
    columns: Floats
    leading: str | None
    binary: bool = False
    counts: bool = False


class Vocabulary:
    """What the user has said about cells: codes for a missing value, and spellings of classes."""

    def __init__(self, missing: object, spellings: Mapping[Any, Any] | None) -> None:
        codes = missing if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
        self._missing = {self._code(as_text(code)) for code in codes} - {""}
        if not isinstance(spellings, Mapping | None):
            raise InputError("`classes` must map each spelling to its class, such as {'Y': 'yes'}.")
        self.spellings = {
            classes.visible(as_text(typed)): classes.visible(as_text(meant))
            for typed, meant in (spellings or {}).items()
        }

    def is_missing(self, text: str) -> bool:
        return bool(self._missing) and self._code(text) in self._missing

    def respelt(self, texts: Iterable[str]) -> Cells:
        return np.array(
            [self.spellings.get(text, text) for text in map(classes.visible, texts)], dtype=object
        )

    @staticmethod
    def _code(text: str) -> str:
        plain = text.strip().replace("−", "-").replace(",", ".")
        return (
            marks.as_code(float(plain))
            if re.fullmatch(r"-?\d+(\.\d+)?([eE][+-]?\d+)?", plain)
            else plain.casefold().rstrip(".") or plain
        )


class Variable:
    """A column of a returned list, cell by cell.

    Attributes:
        texts: The values; "" where a cell has none.
        coded: Which cells hold a code that the user gave for a missing value.
        errors: Which cells hold a spreadsheet's error.
        outcomes: The status that a cell of a column of numbers holds in place of a number, or "".
    """

    def __init__(self, sheet: Sheet, heading: str, statuses: Cells, vocabulary: Vocabulary) -> None:
        self.heading, self._sheet, self._vocabulary = heading, sheet, vocabulary
        self.typed = sheet.text(heading)
        texts = vocabulary.respelt(self.typed)
        self._settled = {*vocabulary.spellings.values()}
        self._counted = np.isin(statuses, ["", MEASURED])
        self.coded = _where(vocabulary.is_missing, self.typed)
        self.errors = _where(marks.is_error, texts) & ~self.coded
        self._numeric = _where(numerals.is_number, texts)
        blank = _where(lambda text: marks.is_blank(text) and text not in self._settled, texts)
        written = set(texts[self._counted & ~blank])
        if any(re.fullmatch(r"[+/±-]+", text) for text in written) or not written:
            blank &= texts != "-"
        present = ~(blank | self.coded | self.errors)
        self.outcomes = np.full(len(texts), "", dtype=object)
        if (self._numeric & present & self._counted).sum() > (present & self._counted).sum() / 2:
            self.outcomes[:] = [(usual_meaning(text) or "").replace(MEASURED, "") for text in texts]
            present &= (self.outcomes == "") & (texts != "None")
        self.texts = np.where(present, texts, "")

    def values(self, lines: Ints, measured: np.ndarray, category: object) -> Values:
        """The values at these lines; zero where a site was not measured."""
        texts = self.texts[lines[measured]]
        if not len(texts):
            return Values([None], np.zeros((len(lines), 1)), None)
        # Text such as <0.5 or 12 kg is a number that needs mending, not a class.
        numbers, like_numbers = self._numeric[lines[measured]], _where(re.compile(r"\W*\d").match, texts)
        answers = not numbers.all() and classes.are_answers(texts)
        if numbers.mean() < 0.5 and all(map(marks.says_no_data, texts[numbers])):
            numbers[:] = False
        if category is None and not answers and (numbers.any() or like_numbers.mean() > 0.5):
            column = np.zeros(len(lines))
            column[measured] = self.numbers(lines[measured])
            classes.warn_of_class_codes(self._sheet, self.heading, lines[measured], column[measured])
            return Values([None], column[:, None], None, bool(np.isin(column, (0, 1)).all()))
        spelt = self._classes[lines]
        labels = classes.labels_of(spelt[measured], self.heading)
        self._warn_of_classes_that_are_gaps(lines[measured])
        if category is None:
            # A column of true and false is about the true ones, even if there are none.
            if list(map(classes.key, labels)) == ["false"]:
                labels.append({"FALSE": "TRUE", "false": "true"}.get(labels[0], "True"))
            leading = classes.leading_class(labels)
        else:
            wanted = self._vocabulary.respelt([as_text(category)])[0]
            # Another panel may have the class, and its spelling must be the same in all.
            everywhere = sorted(set(self._classes[self._counted]) - {""})
            leading = classes.find_label(everywhere, wanted) or wanted
        if leading not in labels:
            text = f"No measured site has {self.heading} = '{category}'; they have {listing(labels)}."
            self._sheet.warn("class-not-seen", text)
            labels.append(leading)
        return Values(
            labels, np.column_stack([measured & (spelt == c) for c in labels]).astype(float), leading
        )

    def numbers(self, lines: Ints) -> Floats:
        """The numbers at lines that have a value."""
        numbers = self._numbers[lines]
        if (bad := ~np.isfinite(numbers)).any():
            raise self._sheet.error(
                "not-a-number",
                f"Column '{self.heading}' is not a number in {self._sheet.places(lines[bad], self.typed)}. "
                + self._mend(lines, lines[bad]),
                lines[bad],
            )
        for code in marks.missing_value_codes(numbers):
            shown, found = marks.as_code(code), lines[numbers == code]
            self._sheet.warn(
                "missing-value-code",
                f"Column '{self.heading}' has {shown} in {self._sheet.places(found)}, and it is counted as a "
                f"value. If it is a code for no value, give {settings('missing', [shown])}.",
                found,
            )
        return numbers

    @cached_property
    def _numbers(self) -> Floats:
        numbers, given = np.full(len(self.texts), np.nan), self._counted & self._numeric & (self.texts != "")
        respelt = _where(lambda text: classes.visible(text) in self._vocabulary.spellings, self.typed)
        as_typed = np.flatnonzero(given & ~respelt & _where(numerals.is_number, self.typed))
        numbers[given] = numerals.parse(list(self.texts[given]), ".")
        numbers[as_typed] = self._sheet.table.parsed(self.heading, as_typed)
        # A workbook holds 3,5 among 2.5s as text among numbers, and reads it; so must every other format.
        strays = as_typed[np.isnan(numbers[as_typed])]
        if len(strays) and not any(numerals.weigh([text]).doubtful for text in self.typed[as_typed]):
            for line in strays:
                numbers[line] = numerals.parse(
                    [text := self.typed[line]], numerals.weigh([text]).mark or "."
                )[0]
            self._sheet.warn(
                "mixed-decimal-marks",
                f"Column '{self.heading}' has a different decimal mark in "
                f"{self._sheet.places(strays, self.typed)}. Both points and commas are read as decimal "
                "marks, so correct any cell that means something else.",
                strays,
            )
        return numbers

    @cached_property
    def _classes(self) -> Cells:
        settled = self._settled
        if self._sheet.is_from_frame(self.heading):
            settled = settled | set(map(classes.visible, self._sheet.frame_text(self.heading)))
        lines = np.flatnonzero(self._counted & (self.texts != ""))
        return classes.one_spelling(self._sheet, self.heading, self.texts, lines, settled)

    def _mend(self, lines: Ints, bad: Ints) -> str:
        first = self.typed[bad[0]]
        if self._numeric[bad[0]]:
            return "Write every number with the same decimal mark."
        mend = "Write a plain number in each."
        if len(bad) > len(lines) / 2 or len(set(self.texts[lines])) <= len(lines) / 2:
            mend = (
                f"If the column holds classes, name one, as in {setting('category', first)}. Otherwise "
                "write a plain number in each cell."
            )
        # To leave out a reading such as <0.5 or 12 cm would bias the estimate.
        words = [text for text in self.typed[bad] if not re.search(r"\d", text)]
        if len(bad) > len(lines) / 2 and len(set(words)) > 1:
            words = list(filter(marks.says_no_data, words))
        if words:
            mend += f" Give {settings('missing', words)} for cells that mean that there is no value."
        if limits := [text for text in self.typed[bad] if re.match("[<>≤≥]", text)]:
            stand_ins = settings("classes", limits, "NUMBER")
            mend += f" For a reading beyond a detection limit, say which number to use: {stand_ins}."
        return mend

    def _warn_of_classes_that_are_gaps(self, lines: Ints) -> None:
        for text in sorted(set(self.texts[lines]) - self._settled):
            status = usual_meaning(text)
            if marks.says_unlabelled(text) or status not in (None, MEASURED):
                mend, found = f"give {settings('missing', [text])}", lines[self.texts[lines] == text]
                if status not in (None, NON_RESPONSE, UNUSED):
                    mend = f"set their status to {status}"
                self._sheet.warn(
                    "missing-value-code",
                    f"In column '{self.heading}', '{text}' is counted as a class: "
                    f"{self._sheet.places(found)}. If those sites have no value, {mend}.",
                    found,
                )


def _where(test: Any, texts: Cells) -> np.ndarray:
    return np.array([bool(test(text)) for text in texts], dtype=bool)
