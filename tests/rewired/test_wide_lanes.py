"""Prices in wide lanes are the plain sums, in any number of dimensions and on any processor."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from llvmlite import binding
from scipy.spatial.distance import pdist

import graphsearch as gs
from graphsearch.core.graph import Graph
from graphsearch.engine.stages import plan_stages
from graphsearch.engine.table.chain import TableChain, TableTask
from graphsearch.engine.table.objective import make_objective
from graphsearch.engine.table.shape import TableShape
from graphsearch.measures import make_measure

HAS_AVX2 = binding.get_host_cpu_features().get("avx2", False)


def check_prices(axes, n, samples):
    """Every unit is in two samples, so some exchanges would repeat a unit."""
    rng, size = np.random.default_rng(axes), n * samples // 2
    graph = Graph(gs.Population(rng.random((size, axes))), [gs.Cycle(np.arange(size), n)])
    shape, stage = TableShape(graph), plan_stages(graph, [make_measure("energy")])[-1]
    table = np.r_[rng.permutation(size), rng.permutation(size)].reshape(samples, n)
    objective, chances = (
        make_objective(shape, graph.cycles, stage, gs.Parameters()),
        np.full(samples, 1 / samples),
    )
    chain = TableChain(TableTask(objective, None, chances, table, None, 1, 0.5, np.ones(n), 0, 0, None, None))

    def energy():
        distances = [
            pdist(graph.population.points[shape.rows[sample]]).sum() for sample in chain.state.samples
        ]
        return -2 * stage.factors[0] * np.mean(distances) / n**2

    before, level = energy(), chain.levels()[0]
    chain.advance(3000, 1e-30, 1e-30)
    assert before - energy() > 0.01
    assert chain.state.moves[:, 2].sum() / samples == pytest.approx(before - energy(), rel=1e-4)
    assert level - chain.levels()[0] == pytest.approx(before - energy(), rel=1e-3)
    chain.advance(20_000, 1e30, 1e30)
    assert (np.diff(np.sort(chain.state.samples)) > 0).all()
    assert (np.bincount(chain.state.samples.ravel()) == 2).all()
    return chain


@pytest.mark.parametrize("axes", range(1, 11))
@pytest.mark.parametrize(("n", "samples"), [(5, 30), (16, 6), (37, 24)])
def test_prices_and_levels_follow_the_plain_energy(axes, n, samples):
    check_prices(axes, n, samples)


@pytest.mark.parametrize(
    "features",
    ["", pytest.param("+avx,+avx2,+fma", marks=pytest.mark.skipif(not HAS_AVX2, reason="no AVX2"))],
)
def test_they_do_so_on_processors_with_narrower_registers(features):
    script = f"from {__name__.rpartition('.')[2]} import *; check_prices(6, 37, 24); check_prices(2, 5, 30)"
    path = os.pathsep.join([str(Path(__file__).parent), str(Path(gs.__file__).parents[1])])
    narrow = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features, "PYTHONPATH": path}
    subprocess.run([sys.executable, "-c", script], env=os.environ | narrow, check=True)


def test_in_a_large_table_moves_come_in_runs_and_reach_every_entry():
    chain = check_prices(3, 41, 150)
    before = chain._entries.table.copy()
    chain.advance(40_000, 1e30, 1e30)
    assert chain._entries.stay and (chain._entries.table == before).all(axis=1).mean() < 0.02
