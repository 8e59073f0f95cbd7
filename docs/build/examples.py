"""Running a page's examples in the current folder, and writing each command's output beneath it."""

import contextlib
import hashlib
import io
import re
import runpy
import shlex
import shutil
import warnings
from pathlib import Path

from docs.build import DOCS
from graphsearch.cli import main

BLOCK = re.compile(r"^```(python|console|toml|csv)\n(.*?)^```", re.MULTILINE | re.DOTALL)
#: Names the kind of processor on which the tutorials' output was printed.
PRINTED_ON = DOCS / "build" / "processor.txt"

_COMMAND = re.compile(r"^\$ (?:.*\\\n)*.*\n", re.MULTILINE)
_PASSING = re.compile(r"^( *\d+%  \d+ s  |Compiling ).*\n", re.MULTILINE)
_SECONDS = re.compile(r"[\d.]+ s\b")


def with_output(page: str) -> str:
    """The page with what its commands print now. A command that fails raises an error."""
    shutil.copytree(DOCS.parent / "examples", "examples")
    names: dict[str, object] = {}

    def run(block: re.Match[str]) -> str:
        language, text = block.groups()
        if saved := re.match(r"# file: (\S+)", text):
            Path(saved[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            Path("example.py").write_text(text, encoding="utf-8")
            with contextlib.redirect_stdout(io.StringIO()):
                names.update(runpy.run_path("example.py", names))
        elif language == "console":
            text = "".join(command + _printed(command) for command in _COMMAND.findall(text))
        return f"```{language}\n{text}```"

    return BLOCK.sub(run, page)


def untimed(page: str) -> str:
    return _SECONDS.sub("some s", page)


def processor() -> str:
    """A search rounds its prices as the processor's vector instructions do, so these decide its design."""
    from llvmlite.binding import get_host_cpu_features

    vectors = sorted(name for name, has in get_host_cpu_features().items() if has and "avx" in name)
    return hashlib.sha256(" ".join(vectors).encode()).hexdigest()[:12] + "\n"


def _printed(command: str) -> str:
    program, *words = shlex.split(command[2:].replace("\\\n", ""), comments=True)
    if program != "graphsearch":
        return ""
    printed, code = io.StringIO(), None
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed), warnings.catch_warnings():
        try:
            main(words)
        except SystemExit as stop:
            code = stop.code
    if code:
        raise RuntimeError(f"{command}ended with code {code}:\n{printed.getvalue()}")
    return "".join(f"{line.rstrip()}\n" for line in _PASSING.sub("", printed.getvalue()).splitlines())
