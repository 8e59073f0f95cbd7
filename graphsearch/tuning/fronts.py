"""A trade-off's result, and the folder that holds it."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from graphsearch.base.atomic import check_holds, check_plot_output, check_writable, replacing
from graphsearch.base.notices import note
from graphsearch.base.results import Result
from graphsearch.design import Design
from graphsearch.optimise.resuming import finished_design
from graphsearch.optimise.tasks import SearchTask
from graphsearch.storage.earlier import check_design_output, retire
from graphsearch.storage.locks import claimed
from graphsearch.tables.formats import delimited


@dataclass(frozen=True, eq=False)
class TradeOff(Result):
    """The graphs found for two measures.

    Attributes:
        designs: Those that no other beats on both, numbered from 1, best on the first measure first.
        table: For each search, the two measures' values, the first one's `weight`, and the number of its
            `design`, which is missing if another graph is at least as good on both.
        seed: The seed that repeats it.
        interrupted: Whether Ctrl-C ended it early.
    """

    designs: Mapping[int, Design]
    table: pd.DataFrame
    seed: int
    interrupted: bool


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self.checkpoint = path, path / "tradeoff.checkpoint"
        self.table, self.plot = path / "tradeoff.csv", path / "tradeoff.png"

    def design_file(self, number: int) -> Path:
        return self.path / f"tradeoff-{number}.json"

    def held(self, points: int) -> AbstractContextManager[None]:
        """The folder's lock. Files that a trade-off did not write are never replaced."""
        check_writable(self.table)
        check_plot_output(self.plot)
        check_holds(self.table, "a trade-off's table", lambda _: self._read_table() is not None)
        check_holds(self.plot, "a trade-off's plot", lambda _: self.table.exists())
        for number in range(1, points + 1):
            check_design_output(self.design_file(number))
        return claimed(self.table, self.plot, *self._designs().values())

    def write(self, result: TradeOff) -> None:
        # Matplotlib is slow to import.
        from graphsearch.report.canvas import save_plot
        from graphsearch.report.tradeoff_plot import plot_trade_off

        for number, design in result.designs.items():
            design.save(self.design_file(number))
        with replacing(self.table) as scratch:
            delimited.write(result.table, scratch)
        save_plot(plot_trade_off, result.table, self.plot)
        # The rest of a longer front from an earlier run would pass for part of this one.
        for number, file in self._designs().items():
            if number not in result.designs:
                retire(file)

    def read(self, search: SearchTask, points: int, effort: Mapping[str, Any]) -> TradeOff | None:
        """The result in the folder, if it is that of all these searches."""
        if (table := self._read_table()) is None or len(table) != points:
            return None
        files = {int(number): self.design_file(number) for number in table["design"].dropna()}
        if not files or not all(map(Path.exists, files.values())):
            return None
        if (first := finished_design(files[min(files)], search.graph, list(search.measures), effort)) is None:
            return None
        advice = "To search again, leave out `resume`."
        note("already-finished", f"The trade-off in {self.path} has finished. {advice}")
        designs = {number: Design.load(file) for number, file in files.items()}
        return TradeOff(designs, table, first.record["seed"], interrupted=False)

    def _designs(self) -> dict[int, Path]:
        marked = ((file.stem.partition("-")[2], file) for file in self.path.glob("tradeoff-*.json"))
        return {int(mark): file for mark, file in marked if mark.isdecimal()}

    def _read_table(self) -> pd.DataFrame | None:
        try:
            table = pd.read_csv(self.table, dtype=object).astype(float).astype({"design": "Int64"})
        except (KeyError, OSError, TypeError, ValueError):
            return None
        return table if list(table.columns[2:]) == ["weight", "design"] else None
