"""The reference of commands, from their --help, and of the Python API, from its docstrings."""

import inspect
import re
import textwrap
from typing import Any

import typer

import graphsearch
from graphsearch.cli import app

GENERATED = "<!-- `python -m docs.build` writes this page from the code. -->"
_SECTION = re.compile(r"^(Args|Attributes|Returns|Raises|Examples?):\n((?:(?: {4}.*)?\n?)*)", re.MULTILINE)
_SHARED_FROM = 4


def commands_page() -> str:
    commands = typer.main.get_command(app).commands
    rows = {name: [_flag_row(one) for one in command.params] for name, command in commands.items()}
    parts = [
        GENERATED,
        "# Commands",
        "`graphsearch COMMAND --help` prints the same text. [Conventions](conventions.md) explains "
        "JSON output, notices and exit codes.",
        _table("Command", [f"| [`{name}`](#{name}) | {_prose(c.help)} |" for name, c in commands.items()]),
    ]
    for name, command in commands.items():
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        usage = " ".join(["graphsearch", name, *map(_argument, arguments), "[OPTIONS]"])
        parts += [f"## {name}", f"`{usage}`", _prose(command.help)]
        # Options that an earlier command describes in the same words are only named.
        new = list(rows[name])
        references = []
        for earlier in list(commands)[: list(commands).index(name)]:
            shared = [row for row in new if row.startswith("| `-") and row in rows[earlier]]
            if len(shared) >= _SHARED_FROM:
                new = [row for row in new if row not in shared]
                flags = ", ".join(f"`{re.search(r'--[a-z-]+', row)[0]}`" for row in shared)
                references.append(f"It also takes these options of [`{earlier}`](#{earlier}): {flags}.")
        parts += [_table("Argument or option", new), *references]
    return "\n\n".join(parts) + "\n"


def api_page() -> str:
    things = {name: getattr(graphsearch, name) for name in graphsearch.__all__ if name != "__version__"}
    functions = {name: thing for name, thing in things.items() if not inspect.isclass(thing)}
    classes = {name: thing for name, thing in things.items() if inspect.isclass(thing)}
    index = [
        f"| [`{name}`](#{name.lower()}) | {_prose(inspect.getdoc(thing).partition(chr(10) * 2)[0])} |"
        for name, thing in (functions | classes).items()
    ]
    parts = [
        GENERATED,
        "# Python API",
        "These names are imported from `graphsearch`, and stay supported in every later release. "
        "[Conventions](conventions.md#python) says what all results have in common, and which other "
        "import paths are supported.",
        _table("Name", index),
    ]
    for name, function in functions.items():
        parts += [f"## {name}", _signature(name, function), _described(function)]
    for name, kind in classes.items():
        parts += [f"## {name}", _described(kind), *_members(name, kind)]
    return "\n\n".join(parts) + "\n"


def _members(owner: str, kind: type) -> list[str]:
    brief, full = [], []
    for name, member in inspect.getmembers(kind):
        defined_in = next((base for base in kind.__mro__ if name in vars(base)), object)
        is_code = inspect.isroutine(member) or inspect.isdatadescriptor(member)
        if name.startswith("_") or not is_code or not defined_in.__module__.startswith("graphsearch."):
            continue
        if name == "as_dict" or not (text := inspect.getdoc(member)):
            continue
        is_method = inspect.isfunction(member) or inspect.ismethod(member)
        if _SECTION.search(text):
            full += [f"### {owner}.{name}", _signature(name, member), _described(member)]
        else:
            brief.append(f"- `{name}{_parameters(member) if is_method else ''}`: {_prose(text)}")
    return ["\n".join(brief)] * bool(brief) + full


def _parameters(function: Any) -> str:
    bare = [
        one.replace(annotation=one.empty)
        for one in inspect.signature(function).parameters.values()
        if one.name != "self"
    ]
    return str(inspect.Signature(bare)).replace("PosixPath", "Path").replace("WindowsPath", "Path")


def _signature(name: str, function: Any) -> str:
    return f"```text\n{textwrap.fill(name + _parameters(function), 100, subsequent_indent='    ')}\n```"


def _described(thing: Any) -> str:
    def section(found: re.Match[str]) -> str:
        title, body = found[1], textwrap.dedent(found[2]).strip()
        if title.startswith("Example"):
            return f"```pycon\n{body}\n```\n\n"
        if title in ("Returns", "Raises"):
            return f"**{title}:** {' '.join(body.split())}\n\n"
        entries = (" ".join(entry.split()).partition(": ") for entry in re.split(r"\n(?=\S)", body))
        return "".join(f"- `{name}`: {text}\n" for name, _, text in entries) + "\n"

    return _SECTION.sub(section, inspect.getdoc(thing) + "\n").strip()


def _flag_row(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return f"| `{_argument(parameter)}` | {_prose(parameter.help or '')} |"
    placeholder = parameter.metavar or ("FILE" if parameter.name == "output" else parameter.name.upper())
    value = "" if parameter.is_flag else f" {placeholder}"
    shown = parameter.default not in (None, False, ()) and not parameter.required
    default = f" The default is {parameter.default}." * shown
    name = ", ".join(sorted(parameter.opts, key=len)) + value.replace("|", r"\|")
    return f"| `{name}` | {_prose(parameter.help or '')}{default}{' Required.' * parameter.required} |"


def _argument(parameter: Any) -> str:
    name = (parameter.metavar or parameter.name.upper()).strip("[]")
    return name if parameter.required else f"[{name}]"


def _prose(text: str) -> str:
    return " ".join(text.split()).replace("|", r"\|").replace("<", "&lt;")


def _table(heading: str, rows: list[str]) -> str:
    return "\n".join([f"| {heading} | Meaning |", "|---|---|", *rows])


PAGES = {"commands.md": commands_page, "api.md": api_page}
