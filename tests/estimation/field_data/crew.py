"""A small survey, and the ways in which its list comes back."""

import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest

from graphsearch.core.cycle import Cycle
from graphsearch.core.population import Population
from graphsearch.design import Design

DEPTHS = [21.5, 4.25, 6, 8.5, 13, 1.75, 9, 10.5, 5, 3.5]
WET = ["yes", "no", "yes", "yes", "no", "no", "yes", "yes", "no", "yes"]
CLEAN, WITHOUT_FIRST = np.mean(DEPTHS), np.mean(DEPTHS[1:])


def survey(ids=None, panels=1, **columns):
    """A design of 10 sites and 3 reserves from 60 units, and its list with every base site measured."""
    coords = (np.random.default_rng(0).random((60, 2)) + np.array([10, 50])).round(5)
    ids = [f"P{k:03}" for k in range(60)] if ids is None else ids
    population = Population(coords, ids=ids, table=pd.DataFrame(columns, index=range(60)), geographic=True)
    design = Design(population, [Cycle(np.arange(60), 10)], reserve=3)
    sites = design.draw(rng=1, panels=panels)
    return design, sites.assign(depth=[*DEPTHS, *[None] * 3] * panels, wet=[*WET, *[None] * 3] * panels)


def written(sites, column, cells):
    """The list with these cells, by position, written in a column."""
    sites = sites.astype({column: object}) if column in sites else sites.assign(**{column: None})
    for line, cell in cells.items() if isinstance(cells, dict) else enumerate(cells):
        sites.loc[line, column] = cell
    return sites


def need_full_gdal():
    """The pyogrio wheels without LIBKML read no KML fields, and write KML and GPX under the wrong names."""
    if "LIBKML" not in pytest.importorskip("pyogrio").list_drivers():
        pytest.skip("this pyogrio cannot play the crew's GIS")


def saved_as(sites, form):
    """The name of the list as a spreadsheet or a map program would save it."""
    name = f"sites.{form}"
    if form == "csv":
        sites.to_csv(name, index=False)
    elif form == "semicolons.csv":
        commas = sites.map(
            lambda cell: str(cell).replace(".", ",") if type(cell) is float else cell, "ignore"
        )
        commas.to_csv(name, index=False, sep=";")
    elif form == "xlsx":
        sites.to_excel(name, index=False, engine="openpyxl")
    else:
        geopandas = pytest.importorskip("geopandas")
        if form.endswith(("kml", "gpx")):
            need_full_gdal()
        points = geopandas.points_from_xy(sites["lon"], sites["lat"], crs=4326)
        driver = {"libkml.kml": {"driver": "LIBKML"}, "kml": {"driver": "KML"}}.get(form, {})
        options = {"driver": "GPX", "GPX_USE_EXTENSIONS": "YES"} if form == "gpx" else driver
        with warnings.catch_warnings(action="ignore"):
            geopandas.GeoDataFrame(sites.infer_objects(), geometry=points).to_file(name, **options)
    return name


def advice(message, flag):
    """Every use of a flag that a message suggests, as a shell would pass them on."""
    texts = re.findall(rf"{flag} ('[^']*'|\S*[^\s.,])", message)
    assert texts, message
    return [word for text in texts for word in (flag, *shlex.split(text))]
