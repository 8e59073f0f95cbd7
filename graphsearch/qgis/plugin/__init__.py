"""Processing tools that run the graphsearch command. They have no statistics of their own.

This code runs in QGIS's Python, which may be as old as 3.8, and imports only QGIS and the standard library.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
