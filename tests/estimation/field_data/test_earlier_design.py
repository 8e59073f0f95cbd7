"""An earlier design is found from a list, whatever became of its ids and headings."""

import numpy as np
import pytest

from graphsearch.core.cycle import Cycle
from graphsearch.design import Design
from tests.estimation.field_data.crew import CLEAN, saved_as, survey


@pytest.mark.parametrize("form", ["csv", "shp"])
def test_altered_ids_still_lead_to_the_design_that_they_were_drawn_from(cli, form):
    design, sites = survey()
    design.save("design.json")
    Design(design.population, [Cycle(np.arange(60) * 7 % 60, 10)]).save("design.json")
    name = saved_as(sites.assign(id=sites["id"].str.lower()), form)
    assert cli("estimate", "design.json", name, "--variable", "depth", "--json").json[
        "mean"
    ] == pytest.approx(CLEAN)
