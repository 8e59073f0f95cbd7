"""The picture of the method, on the paper's 3 x 3 population: a cycle, its samples, a move and a table."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

PICTURE = Path(__file__).resolve().parent.parent / "docs" / "concepts" / "cycle-and-table.png"
#: The paper's graphs G4 and G5. Units are numbered by rows.
START, CYCLE, N_SITES = [1, 3, 9, 2, 8, 4, 6, 7, 5], [1, 3, 8, 4, 6, 2, 9, 7, 5], 3
INK, FAINT, BLUE, RED = "#1c2430", "#b7bec7", "#1f6fb2", "#c8372d"


def place(unit: int) -> np.ndarray:
    return np.array([(unit - 1) % 3, -((unit - 1) // 3)], dtype=float)


def windows(cycle: list[int]) -> list[list[int]]:
    return [[cycle[(start + step) % len(cycle)] for step in range(N_SITES)] for start in range(len(cycle))]


def has_neighbours(sample: list[int]) -> bool:
    return any(np.abs(place(one) - place(other)).sum() == 1 for one in sample for other in sample)


def xi(samples: list[list[int]]) -> str:
    bad = sum(map(has_neighbours, samples))
    return f"ξ = {bad}/{len(samples)}" if bad else "ξ = 0"


def draw_cycle(ax: Axes, cycle: list[int], marked: tuple[int, ...] = ()) -> None:
    for one, other in zip(cycle, np.roll(cycle, -1), strict=True):
        # An edge that would pass through a third unit bends around it.
        bend = 0.3 * (not np.any((place(one) - place(other)) % 2))
        style = {"arrowstyle": "-", "color": FAINT, "lw": 1.6, "connectionstyle": f"arc3,rad={bend}"}
        ax.annotate("", place(other), place(one), arrowprops=style, zorder=1)
    for unit in cycle:
        ax.scatter(*place(unit), s=430, color=BLUE if unit in marked else INK, zorder=2)
        ax.text(*place(unit), str(unit), color="white", ha="center", va="center", size=12, zorder=3)
    ax.set(xlim=(-0.5, 2.5), ylim=(-2.5, 0.5), aspect="equal")


def draw_samples(ax: Axes, samples: list[list[int]], marked: tuple[tuple[int, int], ...] = ()) -> None:
    for row, sample in enumerate(samples):
        colour = RED if has_neighbours(sample) else INK
        for column, unit in enumerate(sample):
            box = {"boxstyle": "circle,pad=0.15", "color": BLUE} if (row, unit) in marked else None
            ax.text(
                0.8 * column, -row, unit, color="white" if box else colour, bbox=box, size=12, ha="center"
            )
        ax.text(2.2, -row, "neighbours" * has_neighbours(sample), color=RED, size=10)
    ax.set(xlim=(-0.9, 4.2), ylim=(-8.4, 0.8))


def swapped(units: list[int], one: int, other: int) -> list[int]:
    return [{one: other, other: one}.get(unit, unit) for unit in units]


def main() -> None:
    samples = windows(CYCLE)
    bad = next(row for row, sample in enumerate(samples) if has_neighbours(sample))
    row, leaving, entering = next(
        (row, leaving, entering)
        for row, sample in enumerate(samples)
        for leaving in samples[bad]
        for entering in sample
        if entering not in samples[bad] and leaving not in sample
        if not any(has_neighbours(swapped(samples[k], leaving, entering)) for k in (bad, row))
    )
    table = [swapped(one, leaving, entering) if k in (bad, row) else one for k, one in enumerate(samples)]

    figure = Figure(figsize=(11.5, 3.3), layout="constrained")
    axes = figure.subplots(1, 5, width_ratios=(1.35, 1, 1.35, 1, 1))
    draw_cycle(axes[0], START)
    draw_samples(axes[1], windows(START))
    draw_cycle(axes[2], CYCLE, (2, 9))
    draw_samples(axes[3], samples)
    draw_samples(axes[4], table, ((bad, entering), (row, leaving)))
    titles = (
        "A. A cycle through\nthe nine units",
        f"B. Its nine samples\n{xi(windows(START))}",
        "C. A move: units 2 and 9 go\nelsewhere on the cycle",
        f"D. The new samples\n{xi(samples)}",
        f"E. Two samples exchange\nunits: {xi(table)}",
    )
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(title, size=11, color=INK)
        ax.set_anchor("N")
        ax.axis("off")
    figure.savefig(PICTURE, dpi=120)


if __name__ == "__main__":
    main()
