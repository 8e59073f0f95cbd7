"""What the figures say about one design, losses included."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

from scipy.special import stdtrit

from graphsearch.base.errors import listing
from graphsearch.design import Design
from graphsearch.measures.bound import nearness
from graphsearch.report.contenders import CUBE, RIVALS, SRS
from graphsearch.report.phrases import counted, joined, number
from graphsearch.report.scoring import Row

_SAME = 1e-9
_MOST_NAMED = 3


@dataclass(frozen=True)
class Verdict:
    """A headline, and findings under their titles."""

    headline: str
    findings: dict[str, str]


def standing(row: Row, method: str, other: str) -> int:
    """1 if `method` is clearly lower than `other`, -1 if it is clearly higher, else 0."""
    if other not in row.scores:
        return 0
    ours, theirs = row.scores[method], row.scores[other]
    error = math.hypot(ours.standard_error or 0, theirs.standard_error or 0)
    if row.is_variance and 0 < theirs.value < ours.value:
        # Squared errors are skewed: draws that understate a variance understate its error as much.
        error *= ours.value / theirs.value
    margin = stdtrit(min(row.draws, row.drawn.get(other, row.draws)) - 1, 0.975) * error + _SAME * max(
        abs(ours.value), abs(theirs.value)
    )
    gap = theirs.value - ours.value
    return 0 if abs(gap) <= margin else 1 if gap > 0 else -1


def judge(
    name: str, design: Design, rows: Sequence[Row], peers: Sequence[str], balance: Sequence[Row] = ()
) -> Verdict:
    """`peers` are the other designs of the same group."""
    if design.n == len(design.population):
        return Verdict("This is a census: every method takes every unit, and there is no sampling error.", {})
    measures = [row for row in rows if row.kind == "measure"]
    variables = [row for row in rows if row.kind == "variable"]
    unseen = [row for row in variables if name not in row.in_sample]
    findings = {
        "Measures": "\n".join(_on_measure(row, name) for row in measures),
        "Room to improve": "\n".join(filter(None, (_on_bound(row, name) for row in measures))),
        "Precision": _on_precision(name, design, rows),
        "Balance": _on_balance(name, balance),
        "Where it loses": _losses(name, rows, [*RIVALS, *peers]),
    }
    aside = ", leaving out the variables marked †," if len(unseen) < len(variables) else ""
    sentences = [f"The design {_tally(name, measures, 'on', 'measure')}."]
    if unseen:
        sentences.append(f"In precision{aside} it {_tally(name, unseen, 'for', 'variable')}.")
    return Verdict(" ".join(sentences), {title: text for title, text in findings.items() if text})


def _tally(name: str, rows: Sequence[Row], word: str, noun: str) -> str:
    """A row is won only against every rival, and lost against any."""
    rivals = [rival for rival in RIVALS if rival != CUBE or any(CUBE in row.scores for row in rows)]
    standings = [{rival: standing(row, name, rival) for rival in rivals} for row in rows]
    worst = [min(each.values()) for each in standings]
    trailed = [rival for rival in rivals if any(each[rival] < 0 for each in standings)]
    outcomes = {
        f"beats all {'four' if CUBE in rivals else 'three'} other methods": worst.count(1),
        "shows no clear lead": worst.count(0),
        f"is worse than {trailed[0] if len(trailed) == 1 else 'at least one other method'}": worst.count(-1),
    }
    (first, count), *rest = ((outcome, count) for outcome, count in outcomes.items() if count)
    whole = {1: f"the one {noun}", 2: f"both {noun}s"}.get(count, f"all {count} {noun}s")
    if count == len(rows) == worst.count(0) > 1:
        whole = f"any {noun}"
    share = f"{count} of {counted(len(rows), noun)}" if rest else whole
    return joined([f"{first} {word} {share}", *(f"{outcome} {word} {count}" for outcome, count in rest)])


def _on_measure(row: Row, name: str) -> str:
    zero = "0, " if row.scores[name].value == 0 else ""
    signs = {rival: standing(row, name, rival) for rival in RIVALS if rival in row.scores}
    gaps = [_gap(row, name, rival) for rival, sign in signs.items() if sign]
    if tied := [rival for rival, sign in signs.items() if not sign]:
        gaps.append(f"not clearly different from {joined(tied, 'or')}")
    return f"On {_marked(row, name)} it is {zero}{joined(gaps)}."


def _on_balance(name: str, rows: Sequence[Row]) -> str:
    """Against the rival that balances best, which is the local cube if it was drawn."""
    if not rows:
        return ""
    rival = CUBE if CUBE in rows[0].scores else "LPM"
    words = {1: "smaller", 0: "not clearly different", -1: "larger"}
    names = {
        word: [row.name for row in rows if standing(row, name, rival) == sign] for sign, word in words.items()
    }
    outcomes = joined(
        f"{word} for {listing(found, _MOST_NAMED + 1)}" for word, found in names.items() if found
    )
    return f"Compared with {rival}, the error in a covariate's estimated total is {outcomes}."


def _on_bound(row: Row, name: str) -> str:
    """A bound of 0 or less is no news."""
    if row.bound is None or row.bound <= 0:
        return ""
    near = nearness(row.scores[name].value, row.bound)
    return f"On {row.name} it is proved to be {near} design with these probabilities."


def _on_precision(name: str, design: Design, rows: Sequence[Row]) -> str:
    """Unseen variables speak first; failing those, models and in-sample variables, named as such."""
    needs = {row: sites for row in rows if (sites := row.srs_sites(name, design)) is not None}
    unseen = {
        row: sites for row, sites in needs.items() if row.kind == "variable" and name not in row.in_sample
    }
    if not (needs := unseen or needs):
        return ""
    ours = "this one site" if design.n == 1 else f"these {design.n:,} sites"
    luck = " Any one variable's figure is partly luck." if unseen else ""
    return f"To match the precision of {ours}, {SRS} would need {_needs(name, needs)}.{luck}"


def _needs(name: str, needs: dict[Row, int]) -> str:
    def case(row: Row) -> str:
        word = "for" if row.kind == "variable" else "under the assumed model of"
        return f"{needs[row]:,} {word} {_marked(row, name)}"

    if len(needs) <= _MOST_NAMED:
        return joined(map(case, needs))
    least, *_, most = sorted(needs, key=needs.__getitem__)
    return f"{median_low(needs.values()):,} at the median: from {case(least)} to {case(most)}"


def _losses(name: str, rows: Sequence[Row], others: Sequence[str]) -> str:
    sentences = []
    for row in rows:
        if gaps := [_gap(row, name, other) for other in others if standing(row, name, other) < 0]:
            subject = f"For {row.name}, its variance" if row.kind == "variable" else f"On {row.name} it"
            sentences.append(f"{subject} is {joined(gaps)}.")
    return "\n".join(sentences) or "It is not clearly worse than another method in any of these figures."


def _gap(row: Row, name: str, other: str) -> str:
    ours, theirs, sign = row.scores[name].value, row.scores[other].value, standing(row, name, other)
    label = other if other in RIVALS else f"'{other}'"
    if ours <= 0 or theirs <= 0:
        return f"{'below' if sign > 0 else 'above'} {label}"
    if ours >= 2 * theirs:
        return f"{number(ours / theirs, 2)} times that of {label}"
    return f"{_percent(abs(ours / theirs - 1))} {'below' if sign > 0 else 'above'} {label}"


def _percent(share: float) -> str:
    return "under 1%" if share < 0.005 else "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def _marked(row: Row, name: str) -> str:
    return row.name + ("†" if name in row.in_sample else "")
