"""What every result offers: its notices, a plain dictionary, and a rounded display for notebooks."""

import dataclasses
import functools
import html
import math
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

from graphsearch.base.notices import Notice, collecting

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
#: Called with the share of the work that is done, from 0 to 1.
ShareDone = Callable[[float], object]

_MOST_ROWS = 40


class Result:
    """What a call found.

    Attributes:
        notices: The notes and warnings that were given on the way.
    """

    notices: tuple[Notice, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        """The figures and the notices as plain values, with each table as a list of rows."""
        return plain({**self._contents(), "notices": self.notices})

    def _contents(self) -> dict[str, Any]:
        """The figures by name. A result that is no dataclass, or has more to show, overrides this."""
        names = [field.name for field in dataclasses.fields(self)]  # type: ignore[arg-type]
        return {name: getattr(self, name) for name in names if not name.startswith("_")}

    def _repr_html_(self) -> str:
        contents = {name: value for name, value in self._contents().items() if _has_content(value)}
        tables = {name: contents.pop(name) for name in list(contents) if hasattr(contents[name], "columns")}
        rows = "".join(
            f"<tr><th>{html.escape(name.replace('_', ' '))}</th><td>{html.escape(figure(value))}</td></tr>"
            for name, value in contents.items()
        )
        parts = [f"<table><caption>{type(self).__name__}</caption>{rows}</table>"]
        parts += [
            table.map(figure).to_html(index=table.index.name is not None, max_rows=_MOST_ROWS)
            for table in tables.values()
        ]
        return "".join(parts) + notices_as_html(self.notices)


def with_notices(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Let a function's result carry the notices of the call: a DataFrame in `attrs`, others in `notices`."""

    @functools.wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        with collecting() as notices:
            result = function(*arguments, **keywords)
        if hasattr(result, "attrs"):
            result.attrs["notices"] = plain(notices)
        else:
            object.__setattr__(result, "notices", tuple(notices))
        return result

    return call


def notices_as_html(notices: tuple[Notice, ...]) -> str:
    items = "".join(f"<li><b>{one.level.title()}:</b> {html.escape(one.text)}</li>" for one in notices)
    return f"<ul>{items}</ul>" if items else ""


def figure(value: object) -> str:
    """A value for people to read: four significant digits, and a dash where there is none."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {figure(item)}" for key, item in value.items())
    return f"({'; '.join(map(figure, value))})" if isinstance(value, list | tuple) else str(value)


def plain(value: Any) -> Any:
    """A value in the types that JSON has. What is not finite becomes None."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, Notice | Result):
        return plain(value.as_dict())
    if hasattr(value, "columns"):
        return plain((value if value.index.name is None else value.reset_index()).to_dict("records"))
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def _has_content(value: object) -> bool:
    return len(value) > 0 if isinstance(value, list | tuple | Mapping) else value is not None
