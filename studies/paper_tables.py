"""Every xi value in the paper's text, and its Tables 1 and 2, beside ours."""

import itertools

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from scipy.stats import chi2

from graphsearch.base.arrays import Floats, Ints
from graphsearch.baselines import draw_rival, draw_rival_like
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.measures import Score, make_measure, score, simulate
from graphsearch.walk import Walk
from graphsearch.walk.chain import Chain, Law
from graphsearch.walk.network import read_network
from studies import paper_populations as paper
from studies.common import write_result

PAPER_DRAWS, SMALL_DRAWS, LARGE_DRAWS, MEMBERS = 10_000, 200_000, 10_000, 100
BURN_IN, LONGEST_BURN_IN = 9, 100


def graph_of(population: Population, order: Ints, n: int, scheme: str = "window") -> Graph:
    return Graph(population, [Cycle(order, n, scheme)])


def papers_error(ours: Score, draws: int) -> float:
    """The standard error of the gap between our simulation and one of the paper's size."""
    return ours.standard_error * np.sqrt(1 + draws / PAPER_DRAWS)


def xi_part() -> list:
    grid = paper.grid3()

    def cycle(name: str, n: int, scheme: str = "window") -> Graph:
        return graph_of(grid, np.array(paper.CYCLES[name]) - 1, n, scheme)

    def lpm1(n: int) -> Score:
        return simulate(
            "xi", cycle("G2", n), draw_rival_like("lpm1", cycle("G2", n), draws=SMALL_DRAWS, rng=0)
        )

    cases = [
        (2, "SRSWoR", 1 / 3, make_measure("xi").under_srs(cycle("G2", 2))),
        (2, "LPM1", 0.116, lpm1(2)),
        (2, "systematic along G2", 1 / 9, score("xi", cycle("G2", 2, "systematic"))),
        *((2, f"walk on {name}", 0.0, score("xi", cycle(name, 2))) for name in ("G3", "G4", "G5")),
        (3, "SRSWoR", 62 / 84, make_measure("xi").under_srs(cycle("G2", 3))),
        (3, "LPM1", 0.478, lpm1(3)),
        (3, "GRTS on G2's path; systematic along G2", 1 / 3, score("xi", cycle("G2", 3, "systematic"))),
        (3, "walk on G4", 4 / 9, score("xi", cycle("G4", 3))),
        (3, "walk on G5", 1 / 9, score("xi", cycle("G5", 3))),
    ]

    def verdict(theirs: float, ours: Score) -> str:
        if ours.standard_error is None:
            return "none" if np.isclose(theirs, ours.value) else "**differs**"
        return f"{(ours.value - theirs) / papers_error(ours, SMALL_DRAWS):+.1f} standard errors of simulation"

    rows = [(n, name, theirs, ours.value, verdict(theirs, ours)) for n, name, theirs, ours in cases]
    orders = np.array([(0, *rest) for rest in itertools.permutations(range(1, 9)) if rest[0] < rest[-1]])
    windows = orders[:, (np.arange(9)[:, None] + np.arange(3)) % 9].reshape(-1, 3)
    every = make_measure("xi").of_samples(cycle("G2", 3), windows).reshape(-1, 9).mean(axis=1)
    return [
        "## The probability of contiguous units, on the 3 x 3 grid",
        pd.DataFrame(rows, columns=["n", "design", "paper", "ours", "difference"]),
        f"Ours are exact, except LPM1 ({SMALL_DRAWS:,} draws; the paper is taken to have used "
        f"{PAPER_DRAWS:,}, "
        f"as in its tables). G5 is not the best cycle for n = 3: of all {len(orders):,}, "
        f"{(every == every.min()).sum()} have ξ = {every.min():g}.",
    ]


def early_variances(edges: Ints, preferences: Floats, claimed: Floats, values: Floats) -> Floats:
    """For k = 1, 2, ..., the variance of the estimate from (X_k, X_k+1), and its error in the paper's draws.

    X_0 is drawn from the claimed law, and X_1 is any of its neighbours with equal chance.
    """
    network, expanded = read_network(edges, range(1, 10))[1], values / claimed
    chain, arcs = Chain(network, 0.0, 0.0, preferences), (claimed / network.degrees)[network.tail]
    law = Law(network.sum_out(arcs[network.reverse]), arcs)
    outcomes, found = np.r_[expanded, (expanded[network.tail] + expanded[network.head]) / 2], []
    for _ in range(LONGEST_BURN_IN):
        moves = chain.acceptances * chain.proposals(law)
        stays = law.nodes - network.sum_out(moves)
        chances = np.r_[stays, moves]
        squares = (outcomes - chances @ outcomes) ** 2
        variance = chances @ squares
        found.append((variance, np.sqrt(chances @ (squares - variance) ** 2 / PAPER_DRAWS)))
        law = Law(stays + network.sum_out(moves[network.reverse]), moves)
    return np.array(found).T


def walk_cell(edges: Ints, values: Floats, sizes: Floats, published: float) -> dict:
    """The RE of two steps as the paper sets u and weights the values, and with the true law."""
    ids, claimed = range(1, 10), sizes / sizes.sum()
    walk = Walk(edges, ids=ids, preferences=claimed / np.bincount(edges.ravel())[1:])
    # Dividing y by the claimed law is dividing these values by the true one.
    effective = values * walk.stationary / claimed
    srs = 9 * 7 / 2 * values.var(ddof=1)
    paths = walk.run(2, walks=SMALL_DRAWS, rng=0)
    errors = Score.simulated((walk.estimate(paths, effective).totals - effective.sum()) ** 2 / srs)
    early, early_errors = early_variances(edges, walk.preferences, claimed, values) / srs
    early_z = (early - published) / np.hypot(early_errors, 0.01 / np.sqrt(12))
    return {
        "ours": walk.variance(effective, 2) / srs,
        "error": errors.standard_error * np.sqrt(SMALL_DRAWS / PAPER_DRAWS),
        "early": early[BURN_IN - 1],
        "early z": round(early_z[BURN_IN - 1], 1) + 0.0,
        "by burn-in": early_z,
        "bias, %": round(100 * (effective.sum() / values.sum() - 1), 2) + 0.0,
        "calibrated": Walk(edges, ids=ids, sizes=sizes).variance(values, 2) / srs,
        "Pr(n = 1), ours": walk.single_node_probability(2),
    }


def lpm_cell(grid: Population, values: Floats, sizes: Floats) -> dict[str, float]:
    chances = 2 * sizes / sizes.sum()
    samples = draw_rival("lpm1", grid.points, chances, draws=SMALL_DRAWS, rng=0)
    ours = Score.simulated(paper.relative_errors(values, (values / chances)[samples].sum(axis=1), 2))
    return {"ours": ours.value, "error": papers_error(ours, SMALL_DRAWS)}


def with_z(table: pd.DataFrame, rounding: float) -> pd.DataFrame:
    error = np.hypot(table.pop("error"), rounding / np.sqrt(12))
    table.insert(table.columns.get_loc("ours") + 1, "z", ((table.ours - table.paper) / error).round(1) + 0.0)
    return table


def outliers(table: pd.DataFrame, keys: list[str]) -> str:
    far = table[table.z.abs() > 3]
    names = "; ".join(", ".join(map(str, row)) for row in far[keys].itertuples(index=False))
    return f"{len(table) - len(far)} of {len(table)} are within 3" + (f" (not: {names})." if names else ".")


def burn_in_part(table: pd.DataFrame) -> list[str]:
    far, known = table[table.z.abs() > 3], table[~table.design.isin(["LPM1", "G3"])]
    fits = (np.vstack(known["by burn-in"]) ** 2).sum(axis=0)
    best, second = np.argsort(fits)[:2]
    return [
        f"Of those {len(far)} beyond 3, {(far['π5/π'] != 1).sum()} have unequal probabilities, where the "
        "walk nears equilibrium slowly, and the paper does not say how it started its walks. *Early* is the "
        "exact RE if X0 is drawn from the paper's stationary law, X1 is any neighbour of it, and the sample "
        f"is (X{BURN_IN}, X{BURN_IN + 1}): the last two states of a walk of {BURN_IN + 1} steps. The "
        f"{len(far)} cells are then within {far['early z'].abs().max():.1f} standard errors, and all "
        f"{len(known)} cells of G1, G2, G4 and G5 within {known['early z'].abs().max():.1f}.",
        f"Their sum of z squared falls from {(known.z**2).sum():.0f} at equilibrium to "
        f"{fits[BURN_IN - 1]:.0f}. Among walks of 2 to {LONGEST_BURN_IN + 1} steps from this start, "
        f"{best + 2} steps fit best, and the next best, {second + 2} steps, give {fits[second]:.0f}. So a "
        "short burn-in is the likely cause. It is no proof: the start and the length were chosen for their "
        f"fit, and chance alone would give about {len(known)}, passing {fits[BURN_IN - 1]:.0f} with "
        f"probability {chi2.sf(fits[BURN_IN - 1], len(known)):.2f}.",
    ]


def table_1_part() -> list:
    grid, rows = paper.grid3(), []
    for (variable, ratio), published in paper.TABLE_1.iterrows():
        values, sizes = grid.numbers(variable), np.where(np.arange(9) == 4, ratio, 1.0)
        cells = {"LPM1": lpm_cell(grid, values, sizes)}
        for (name, edges), single in zip(
            paper.small_graphs().items(), paper.TABLE_1_SINGLE[ratio], strict=True
        ):
            cells[name] = walk_cell(edges, values, sizes, published[name]) | {
                "Pr(n = 1), paper": float(single)
            }
        key = {"population": variable, "π5/π": ratio}
        rows += [key | {"design": name, "paper": published[name]} | cell for name, cell in cells.items()]
    table = with_z(pd.DataFrame(rows), 0.01)
    explanation = burn_in_part(table)
    return [
        "## Table 1: relative efficiency of two units on the 3 x 3 grid",
        "For G1 to G5, *ours* is the exact variance of the paper's own estimator, with its preferences. z "
        f"is the difference in standard errors of a {PAPER_DRAWS:,}-draw simulation, rounded as the paper's "
        "is: "
        + outliers(table, ["population", "π5/π", "design"])
        + " The paper's figure of G3 was not available, so ours is a cycle that fits its text and table.",
        *explanation,
        "*Bias* is that of the paper's estimator, which divides by a wrong stationary law. It is at most "
        f"{table['bias, %'].abs().max():.1f}% here. *Calibrated* is the RE of our unbiased estimator, on a "
        "walk whose true law is the one that the paper intends.",
        table.drop(columns="by burn-in"),
    ]


def unshared_balance(grid: Population, samples: Ints) -> Floats:
    """Each sample's balance if a tied unit goes wholly to whichever site rounding makes nearest."""
    distances, n = cdist(grid.points, grid.points), samples.shape[1]
    counts = np.array([np.bincount(distances[sample].argmin(axis=0), minlength=n) for sample in samples])
    return ((counts * n / len(grid) - 1) ** 2).mean(axis=1)


def efficiencies(grid: Population, samples: Ints) -> Floats:
    values, n = grid.table.to_numpy(), samples.shape[1]
    return paper.relative_errors(values, values[samples].mean(axis=1) * len(grid), n)


def table_2_lpm(grid: Population) -> list:
    rows, balances = [], []
    for n, published in paper.TABLE_2.xs("LPM1", level="method").iterrows():
        graph = graph_of(grid, np.arange(len(grid)), n)
        samples = draw_rival_like("lpm1", graph, draws=LARGE_DRAWS, rng=n)
        for variable, errors in zip(paper.VARIABLES, efficiencies(grid, samples).T, strict=True):
            ours = Score.simulated(errors)
            rows.append((n, variable, published[variable], ours.value, papers_error(ours, LARGE_DRAWS)))
        some = samples[:2500]
        balances.append(
            (n, published.ESSB, simulate("essb", graph, some).value, unshared_balance(grid, some).mean())
        )
    table = with_z(pd.DataFrame(rows, columns=["n", "population", "paper", "ours", "error"]), 0.001)
    return [
        "## Table 2: LPM1 on the 20 x 20 grid",
        "The paper gives a formula for sinTrend only; the other four populations extend its 3 x 3 patterns. "
        f"Ours are from {LARGE_DRAWS:,} draws. Of the z values, " + outliers(table, ["n", "population"]),
        table,
        "On a grid many units are equally near two sites. We share such a unit equally. The paper's ESSB is "
        "nearer to what comes of giving it wholly to one, which inflates the measure more as n grows.",
        pd.DataFrame(balances, columns=["n", "paper's ESSB", "ours", "ours, ties not shared"]),
    ]


def table_2_graphs(grid: Population) -> list:
    rng, rows = np.random.default_rng(0), []
    for name, build in (("G6", paper.g6), ("G7", paper.g7)):
        members = [build(rng) for _ in range(MEMBERS)]
        for n, published in paper.TABLE_2.xs(name, level="method").iterrows():
            graphs = [graph_of(grid, order, n) for order in members]
            windows = [graph.cycles[0].samples() for graph in graphs]
            figures = dict(
                zip(
                    paper.VARIABLES,
                    np.array([efficiencies(grid, w).mean(axis=0) for w in windows]).T,
                    strict=True,
                )
            )
            figures["ESSB"] = [score("essb", graph).value for graph in graphs]
            figures["ESSB, ties not shared"] = [unshared_balance(grid, w).mean() for w in windows[:40]]
            for column, values in figures.items():
                theirs, low, high = published[column.split(",")[0]], min(values), max(values)
                # The paper simulated, which moves a variance by about sqrt(2 / draws), and rounded.
                slack = 2 * theirs * np.sqrt(2 / PAPER_DRAWS) + 0.0005
                inside = "yes" if low - slack <= theirs <= high + slack else "no"
                rows.append((name, n, column, theirs, np.median(values), low, high, inside))
    table = pd.DataFrame(
        rows, columns=["graph", "n", "figure", "paper", "our median", "least", "most", "in range"]
    )
    efficiency = table[table.figure.isin(paper.VARIABLES)]
    return [
        "## Table 2: G6 and G7",
        "Each is a family of graphs, of which the paper reports one member without saying which. Ours are "
        f"exact for each of {MEMBERS} members (40 where ties are not shared). G6 visits the 16 parts in one "
        "random order, and the places within a part row by row. G7 is paired at random until it is a single "
        "cycle, which the walk needs. Allowing for the paper's simulation and rounding, "
        f"{(efficiency['in range'] == 'yes').sum()} of its {len(efficiency)} RE values lie in the range of "
        "ours. The paper's ESSB depends on its rule for ties, which it does not state, so both are shown.",
        table,
    ]


def main() -> None:
    grid = paper.grid20()
    write_result(
        "paper_tables",
        "The paper's figures beside ours",
        "The paper is Li-Chun Zhang, *Graph spatial sampling*. RE is a design's variance over that of "
        "simple random sampling without replacement (SRSWoR).",
        *xi_part(),
        *table_1_part(),
        *table_2_lpm(grid),
        *table_2_graphs(grid),
    )


if __name__ == "__main__":
    main()
