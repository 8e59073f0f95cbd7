"""Every command takes two-stage and extended designs, or says why it cannot."""

import pytest

from tests.fieldwork.test_two_stages import frame
from tests.release.surface import FIXTURES

QUICK = "--moves 200 --jobs 1"
#: The exit code that each must have; None if it may also refuse.
COMMANDS = {
    "score --measure xi --measure moran": 0,
    "score --bound": None,
    "compare --draws 10 -o page.html": 0,
    "plan --variable {} --method neighbours": 0,
    "plan --variable {} --margin 0.2 --seeds 1 " + QUICK: None,
    "plan --share 0.3": None,
    "extend --add 1 --reserve 0 -o new.json " + QUICK: 0,
    "verify": 0,
    "strata": None,
    "edges": None,
    "walk --steps 3": None,
}


@pytest.mark.parametrize("name", ["two-stage", "two-stage-sizes", "extended-frame", "extended-twice"])
def test_a_command_works_or_refuses(cli, name):
    for command, code in COMMANDS.items():
        verb, *flags = command.format("crop" if "stage" in name else "depth").split()
        outcome = cli(verb, FIXTURES / "version_3" / f"{name}.json", *flags)
        assert outcome.code in ((0, 2) if code is None else (code,)), (command, outcome.err)


@pytest.mark.parametrize(
    "command",
    [
        "tune --trials 1 --checks 2 -o tuned.json",
        "tradeoff --measure energy --measure essb --points 2 -o front",
    ],
)
def test_searches_among_many_take_two_stages(cli, command):
    frame().to_csv("frame.csv", index=False)
    verb, *flags = f"{command} -n 5 --clusters field --per-cluster 2 {QUICK}".split()
    outcome = cli(verb, "frame.csv", *flags)
    assert outcome.code == 0, outcome.err
