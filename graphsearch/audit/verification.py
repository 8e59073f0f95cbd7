"""`verify`: what an auditor can check without repeating the search."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from graphsearch.audit.listed import Listed
from graphsearch.audit.probabilities import recount
from graphsearch.audit.redrawing import draw_command, redraw
from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError
from graphsearch.base.notices import Notice, note, quietly, record
from graphsearch.base.results import Result, ShareDone, with_notices
from graphsearch.design import Design
from graphsearch.estimation.field_data import ListOptions, Sites
from graphsearch.estimation.field_data.sheet import Sheet
from graphsearch.estimation.requests import gathered
from graphsearch.storage.matching import find_design

_READING = ("id", "layer", "sheet", "encoding", "delimiter", "decimal", "header_row")


@dataclass(frozen=True)
class Verification(Result):
    """What `verify` found. It is true if every check passed.

    Attributes:
        passed: Whether every check passed.
        confirmed: What was found to hold, in sentences.
        reasons: What was found not to hold. Each is also a notice, with the rows that it concerns.
        fingerprint: The design's fingerprint; None if its file is damaged.
        largest_difference: The largest difference between a stated probability and the recomputed one.
        draw: The keywords of `Design.draw` that give the list, or the nearest draw to it.
        command: The command that gives that draw.
    """

    passed: bool
    confirmed: tuple[str, ...] = ()
    reasons: tuple[str, ...] = ()
    fingerprint: str | None = None
    largest_difference: float | None = None
    draw: dict[str, Any] = field(default_factory=dict)
    command: str | None = None

    def __bool__(self) -> bool:
        return self.passed


@with_notices
def verify(
    design: Design | FilePath,
    sites: "Sites | None" = None,
    *,
    seed: int | None = None,
    panels: int | None = None,
    overlap: float | None = None,
    several_rows: bool = False,
    id: str | None = None,
    layer: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    progress: ShareDone | None = None,
) -> Verification:
    """Check a design's inclusion probabilities, and that a site list is the draw of its seed.

    Every probability is recomputed from the possible samples and their chances. The list is drawn again, and
    its sites, order, roles, probabilities and positions are compared. It may be sorted, may hold results,
    and may lack its last reserves or whole panels.

    Args:
        design: The design, or its file.
        sites: A site list, or its file. It is read with the keywords from `id` on, as in `Design.estimate`.
        seed: The seed of the draw, if the list has lost that column.
        panels: The number of panels that were drawn, if the list holds only some.
        overlap: The overlap that the panels were drawn with. By default the usual values are tried.
        several_rows: Whether a site may have several rows, such as one for each tree.
        progress: Called with the share of the probabilities that have been checked.

    Returns:
        Whether the checks passed, with the reasons if they did not. A design file that was edited fails.

    Raises:
        InputError: A file is missing or cannot be read, or the first is not a design file.

    Example:
        >>> import graphsearch as gs
        >>> design = gs.search("examples/wetland.csv", 20, moves=2000, rng=1, jobs=1).design
        >>> sites = design.draw(rng=7)
        >>> gs.verify(design, sites).passed, gs.verify(design, sites[1:]).passed
        (True, False)
    """
    options, reading = gathered(ListOptions, locals()), {k: v for k, v in locals().items() if k in _READING}
    try:
        loaded = design if isinstance(design, Design) else Design.load(design)
    except InputError as error:
        if error.notice.code != "damaged-design":
            raise
        record(error.notice)
        return Verification(False, reasons=(str(error),))
    confirmed = []
    if not isinstance(design, Design):
        if "fingerprint" in vars(loaded):
            confirmed.append("The design file agrees with its checksums.")
        else:
            text = "This design file has no fingerprint, so its checksum covers only its ids and coordinates."
            note("no-fingerprint", text)
    largest, problems = recount(loaded, progress)
    faults = [Notice("probabilities-differ", "error", text) for text in problems]
    if not faults:
        confirmed.append(
            f"The inclusion probabilities of all {len(loaded.units):,} units, recomputed from the possible "
            f"samples, are as the design states them. The largest difference is {largest:.1g}."
        )
    draw: dict[str, Any] = {}
    if sites is not None:
        table = options.table(sites, [id or loaded.units.id_name])
        try:
            listed = Listed(Sheet(loaded.units, table, id))
        except InputError as error:
            list_faults, spare = [error.notice], 0
        else:
            known: dict[str, Any] = {"seed": seed, "panels": panels, "overlap": overlap}
            draw, list_faults, spare = redraw(loaded, listed, several_rows=several_rows, **known)
            list_faults = _other_design(loaded, listed) or list_faults
        if not list_faults:
            absent = (
                (f" It leaves out {spare:,} rows, which are the last reserves or whole panels.")
                if spare
                else ""
            )
            confirmed.append(f"The list is the draw of seed {draw['rng']} from this design.{absent}")
        elif not isinstance(design, Design):
            list_faults += _earlier_file(design, sites, reading)
        faults += list_faults
    for fault in faults:
        record(fault)
    command = draw_command("DESIGN" if isinstance(design, Design) else design, draw) if draw else None
    reasons = tuple(fault.text for fault in faults)
    return Verification(not faults, tuple(confirmed), reasons, loaded.fingerprint, largest, draw, command)


def _other_design(design: Design, listed: Listed) -> list[Notice]:
    if (stated := listed.commonest("fingerprint")) in (None, design.fingerprint):
        return []
    text = f"The list was drawn from the design {stated}, and this design is {design.fingerprint}."
    if design.extension:
        text += " If the list is from before the extension, verify it with the earlier design file."
    return [Notice("other-design", "error", text)]


def _earlier_file(design: FilePath, sites: Sites, reading: dict[str, Any]) -> list[Notice]:
    with quietly():
        found = find_design(design, sites, **reading)
    text = f"The list fits a design that this one replaced. Verify it with {found}."
    return [] if found == Path(design) else [Notice("earlier-design", "error", text)]
