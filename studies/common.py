"""What the studies share: their command line, and results that state their command and hardware."""

import argparse
import os
import platform
from pathlib import Path

import pandas as pd

from studies.frames import credits_for

RESULTS = Path(__file__).resolve().parent.parent / "results"
FRAME_CREDITS = credits_for("meuse", "meuse_grid", "longleaf", "ne_lakes")
#: The small frames, with their sample sizes, on which designs are compared with their rivals.
SMALL_CASES = (
    ("grid20", 16),
    ("grid20", 32),
    ("grid20", 48),
    ("longleaf", 30),
    ("meuse", 20),
    ("meuse_grid", 50),
    ("ne_lakes", 20),
)


def frames_folder(description: str | None) -> Path:
    """The folder of frames named on the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("frames", type=Path, help="the folder that `python -m studies.frames` builds")
    return parser.parse_args().frames


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    processor = models[0] if models else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def markdown(table: pd.DataFrame) -> str:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return "-" if pd.isna(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
        return str(value)

    lines = [list(table.columns), ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join("| " + " | ".join(map(cell, line)) + " |" for line in lines)


def write_result(name: str, title: str, *parts: str | pd.DataFrame, arguments: str = "") -> None:
    """Write results/NAME.md from paragraphs and tables, for the study in studies/NAME.py."""
    command = f"python -m studies.{name} {arguments}".strip()
    body = [markdown(part) if isinstance(part, pd.DataFrame) else part for part in parts]
    text = "\n\n".join([f"# {title}", f"Made by `{command}` on {hardware()}.", *body]) + "\n"
    (RESULTS / f"{name}.md").write_text(text, encoding="utf-8")
    print(text)
