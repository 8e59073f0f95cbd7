"""What holds for the flags of every command."""

import re
import sys
from pathlib import Path

import pytest
import typer

from graphsearch.cli import app
from graphsearch.cli.console import show_notes
from graphsearch.cli.parsing import PAIRS, typed_words
from graphsearch.storage.passwords import holds_password

COMMANDS = typer.main.get_command(app).commands


def parsed(command, words):
    context = command.context_class(command)
    return command.make_parser(context).parse_args(args=words)[0]


@pytest.mark.parametrize("name", COMMANDS)
def test_no_repeated_flag_is_dropped_in_silence(cli, capsys, name):
    show_notes()
    command = COMMANDS[name]
    for option in command.params:
        if option.param_type_name != "option" or option.is_flag:
            continue
        flag = max(option.opts, key=len)
        value = parsed(command, [flag, "1", option.opts[-1], "2"])[option.name]
        warned = "The last is used: 2" in capsys.readouterr().err
        is_list = "," in (option.metavar or "") and flag not in PAIRS
        wanted = ["1", "2"] if option.multiple else "1,2" if is_list else "2"
        assert (value, warned) == (wanted, wanted == "2"), flag
        assert not (warned and re.search("Repeatable|with commas|comma-separated", option.help or "")), flag


def test_lists_add_up_without_doubles_and_an_echo_needs_no_warning(cli, capsys):
    show_notes()
    values = parsed(COMMANDS["search"], ["--coords=x,y", "--coords", "y, z", "--seed", "1", "--seed", "1"])
    assert (values["coords"], values["seed"], capsys.readouterr().err) == ("x,y,z", "1", "")


URL = "postgresql://me:hunter2@127.0.0.1:1/db"


@pytest.mark.parametrize(
    "line",
    [
        "tune frame.csv -n 3 {}",
        "tune {} -n 3",
        "tune frame.csv -n 3 -o {}",
        "tune frame.csv -n 3 -o --storage {}",
        "tune frame.csv -n 3 --trials={}",
        "tune frame.csv -n 3 --scheduler {}",
        "tune frame.csv -n 3 --storag={}",
        "tune frame.csv -n 3 --storage other --storage {}",
        "search frame.csv -n 3 --measure {}",
        "compare a.json {}",
        "{} tune",
    ],
)
@pytest.mark.parametrize(
    "url", [URL, "postgresql://127.0.0.1:1/db?password=hunter2", "host=h password=hunter2"]
)
def test_a_stray_database_url_is_never_echoed(cli, line, url):
    outcome = cli(*(word.format(url) for word in line.split()))
    assert outcome.code == 2 and "hunter2" not in outcome.out + outcome.err


def test_nor_is_one_in_a_job_file(cli):
    Path("job.toml").write_text(f"frame = '{URL}'\nn = 3")
    outcome = cli("batch", "job.toml")
    assert outcome.code == 2 and "me:***@" in outcome.err and "hunter2" not in outcome.err


@pytest.mark.parametrize(
    "word", ["C:/a:b@c.csv", r"D:\me@work\f.csv", "tcp://host:8786", "owner=me@work", "own:cost", "EPSG:4326"]
)
def test_files_labels_and_addresses_are_no_database_urls(word):
    assert not holds_password(word)


def test_on_windows_only_homes_and_designs_are_expanded(cli, monkeypatch):
    for name in ("a.json", "b.json", "sim1"):
        Path(name).touch()
    home = Path("~/x.csv").expanduser()
    monkeypatch.setattr(sys, "argv", ["graphsearch", "*.json", "~/x.csv", "sim*", "$PATH", "none*.json"])
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        words = typed_words()
    assert words == ["a.json", "b.json", str(home), "sim*", "$PATH", "none*.json"]


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("graphsearch es", ["estimate"]),
        ("graphsearch search --seed 1 --seed 2 --stra", ["--strata", "--stratify", "--strata-count"]),
        ("graphsearch tune frame.csv --scheme re", ["rewired"]),
        ("graphsearch draw des", []),
    ],
)
def test_the_shell_completes_commands_flags_and_choices(cli, monkeypatch, line, offered):
    monkeypatch.setenv("_GRAPHSEARCH_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", line)
    monkeypatch.setenv("COMP_CWORD", str(line.count(" ")))
    outcome = cli()
    assert (outcome.out.split(), outcome.err) == (offered, "")
