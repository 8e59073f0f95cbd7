from pathlib import Path

import pandas as pd
import pytest

from graphsearch import Design
from graphsearch.storage.sweeps import SweepCheckpoint
from graphsearch.tuning import tradeoffs
from tests.batch.helpers import names, orders, write_frame

COMMAND = ("tradeoff", "frame.csv", "-n", 6, "--moves", 3000, "--seed", 1, "--jobs", 1, "--measure", "energy")
FILES = ["tradeoff-1.json", "tradeoff-2.json", "tradeoff.csv", "tradeoff.png"]
SECOND = "variance:values=area"


def test_the_front_is_saved_as_designs_a_table_and_a_plot(cli):
    write_frame()
    front = cli(*COMMAND, "--measure", SECOND, "--points", 6, "--json").json["front"]
    assert len(front) > 2 and len(pd.read_csv("tradeoff/tradeoff.csv")) == 6
    for line in front:
        design = Design.load(line["design"])
        assert [design.score("energy"), design.score(SECOND)] == pytest.approx([line["energy"], line[SECOND]])
    assert Path("tradeoff/tradeoff.png").read_bytes().startswith(b"\x89PNG")
    assert cli("draw", front[1]["design"], "-o", "sites.csv").code == 0
    second = orders(front[1]["design"])
    assert "tradeoff-2.json" in cli(*COMMAND, "--measure", SECOND, "--points", 2).out
    assert names("tradeoff") == ["earlier-designs", *FILES]
    assert orders("tradeoff/earlier-designs/tradeoff-2.1.json") == second
    assert len(names("tradeoff/earlier-designs")) >= len(front) - 1


@pytest.mark.parametrize("more", [(), ("--measure", "energy"), ("--measure", "xi", "--measure", "essb")])
def test_it_takes_two_different_measures(cli, more):
    write_frame()
    outcome = cli(*COMMAND, *more)
    assert outcome.code == 2 and "two different measures" in outcome.err


@pytest.mark.parametrize("scheme", ["window", "rewired"])
def test_a_stopped_trade_off_resumes_to_the_front_of_an_unbroken_one(cli, monkeypatch, scheme):
    write_frame()
    command = (*COMMAND, "--measure", SECOND, "--points", 3, "--scheme", scheme)
    whole = cli(*command, "-o", "whole", "--json").json["front"]
    save = SweepCheckpoint.save_state

    def save_and_stop(self, number, state):
        save(self, number, state)
        if number == 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(tradeoffs, "CHECKPOINT_SECONDS", 0)
        patch.setattr(SweepCheckpoint, "save_state", save_and_stop)
        assert cli(*command).code == 130
    assert names("tradeoff/tradeoff.checkpoint") == ["sweep-1.done", "sweep-2.checkpoint", "sweep.json"]
    other = cli(*command, "--resume", "--points", 4, "--seed", 2)
    assert other.code == 2 and "differs in points, seed" in other.err
    resumed = cli(*command, "--resume", "--json")
    assert "Search 1 was already done" in resumed.err and "Search 2 goes on" in resumed.err
    assert not Path("tradeoff/tradeoff.checkpoint").exists()
    tables = [pd.read_csv(f"{folder}/tradeoff.csv") for folder in ("tradeoff", "whole")]
    pd.testing.assert_frame_equal(*tables, rtol=1e-12)
    assert tables[0]["weight"].equals(tables[1]["weight"])
    assert [orders(line["design"]) for line in resumed.json["front"]] == [orders(x["design"]) for x in whole]
    again = cli(*command, "--resume", "--json")
    assert "has finished" in again.err and again.json | {"notices": []} == resumed.json | {"notices": []}


@pytest.mark.parametrize("name", ["tradeoff.csv", "tradeoff.png", "tradeoff-2.json"])
def test_a_file_of_another_kind_in_the_folder_is_not_replaced(cli, name):
    write_frame()
    Path(name).write_text("site,depth\n1,2\n")
    outcome = cli(*COMMAND, "--measure", SECOND, "-o", ".")
    assert outcome.code == 2 and f"{name} is not" in outcome.err
    assert Path(name).read_text() == "site,depth\n1,2\n"
