"""The parts of the manual that come from the code. `python -m docs.build` writes them."""

from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]
