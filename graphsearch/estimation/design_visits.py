"""What the crew did with the list of a design, at each of its stages."""

import numpy as np
import pandas as pd

from graphsearch.allocation.probabilities import unit_sizes
from graphsearch.core.graph import Graph, at_panel
from graphsearch.estimation.field_data import (
    MEASURED,
    NON_RESPONSE,
    NON_TARGET,
    NOT_EVALUATED,
    UNUSED,
    ReturnedList,
)
from graphsearch.estimation.field_data.reserves import after_the_last
from graphsearch.estimation.field_data.statuses import by_precedence
from graphsearch.estimation.prefixes import visits
from graphsearch.estimation.weighting.stages import Visits


def design_visits(design: Graph, returned: ReturnedList, table: pd.DataFrame) -> Visits:
    """The probabilities of one panel's rows of `returned.sites`, under the design in force then."""
    graph = at_panel(design, int(table["panel"].iloc[0] or 1))
    if len(later := table[table["row"] >= len(graph.units)]):
        text = (
            f"These units were not yet in the frame at the time of their panel: {returned.places(later)}. "
            "Check their panel numbers."
        )
        raise returned.error("not-this-design", text, later)
    if graph.second_stage is not None:
        return _in_clusters(graph, graph.second_stage, returned, table)
    if graph.extension is not None:
        # The crew passes over a reserve that has left the frame.
        passed = ~after_the_last(table, ~table["status"].isin([UNUSED, NOT_EVALUATED]).to_numpy())
        lost = table["row"].isin(graph.extension.lost) & table["blank"] & passed
        table = table.assign(status=table["status"].mask(lost, NON_TARGET), blank=table["blank"] & ~lost)
    return visits(graph, returned, table)


def _in_clusters(graph: Graph, within: Graph, returned: ReturnedList, table: pd.DataFrame) -> Visits:
    """A cluster in which nothing could be measured needs the status non-response in only one of its rows."""
    keys = ["replicate", "stratum"]
    clusters = by_precedence(table, keys)
    rows = clusters["stratum"].to_numpy()
    clusters = clusters.assign(
        id=graph.population.ids[rows],
        row=rows,
        stratum=graph.stratum_numbers[rows],
        order=clusters["cluster_order"],
    )
    first = visits(graph, returned, clusters, "cluster")
    used = first.sites[["replicate", "row", "status"]].set_axis([*keys, "of_cluster"], axis=1)
    table = table.merge(used, on=keys)
    counts = np.array([cycle.n for cycle in within.cycles])[table["stratum"]]
    base = table["order"].fillna(table.groupby(keys).cumcount() + 1) <= counts
    lost = table.pop("of_cluster") == NON_RESPONSE
    # Within a cluster, the others stand in for a unit that was left out.
    left_out = base & ((table["status"] == NOT_EVALUATED) | (lost & (table["status"] == UNUSED)))
    table = table.assign(
        status=table["status"].mask(left_out, NON_RESPONSE), blank=table["blank"] & ~left_out
    )
    second = visits(within, returned, table[~lost], listed_only=True)
    failed = table[lost & table["status"].isin([MEASURED, NON_RESPONSE, NON_TARGET])].assign(probability=1.0)
    failed = failed.assign(status=NON_RESPONSE, spare=False)
    sizes = unit_sizes(within.population, graph.survey.size if graph.survey else None)
    first = first._replace(
        frame=first.frame._replace(sizes=np.bincount(within.stratum_numbers, sizes).astype(float))
    )
    second = second._replace(frame=second.frame._replace(sizes=sizes))
    return second._replace(sites=pd.concat([second.sites, failed], ignore_index=True), clusters=first)
