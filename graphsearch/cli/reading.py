"""Options that several commands share, most of them for reading a user's file. Their default is None."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from graphsearch.core.population import Population
    from graphsearch.tables.reader import ReadOptions


def option(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, show_default=False)


def output_option(metavar: str, help: str) -> Any:
    return typer.Option("--output", "-o", metavar=metavar, help=help)


Id = Annotated[str | None, option("--id", "COL", "The id column, or 'none' for row numbers.")]
Coords = Annotated[
    str | None, option("--coords", "X,Y[,...]", "The coordinate columns, or one that holds 'lat, lon'.")
]
Crs = Annotated[
    str | None,
    option("--crs", "CRS", "The coordinate system, such as EPSG:27700, or 'none' for plain numbers."),
]
Covariates = Annotated[
    str | None,
    option(
        "--covariates",
        "A,B",
        "Columns to spread the sample over, as well as over space. They are standardised.",
    ),
]
Layer = Annotated[str | None, option("--layer", "NAME", "The layer of a GIS file, or the file in a zip.")]
Sheet = Annotated[str | None, option("--sheet", "NAME", "The sheet of a workbook, by name or number.")]
CellSize = Annotated[
    float | None,
    option("--cell-size", "SIDE", "Cut polygons or a raster into square cells, or lines into pieces."),
]
Polygons = Annotated[
    str | None,
    option(
        "--polygons",
        "units|cells|cover",
        "Whether each polygon is one unit, or is cut into whole cells, or into cells that count by "
        "the area that it covers.",
    ),
]
Zeros = Annotated[
    str | None, option("--zeros", "inside|outside", "Whether a raster's cells of value 0 are in the frame.")
]
Classes = Annotated[
    str | None,
    option("--classes", "A,B", "Bands, columns or overlays whose numbers are class codes, or 'none'."),
]
Nodata = Annotated[str | None, option("--nodata", "V,V", "A raster's values for no data, such as -9999.")]
DropIncomplete = Annotated[
    bool,
    typer.Option(
        "--drop-incomplete",
        help="Leave out pixels that lack data in any band, and units that an overlay does not cover.",
    ),
]
Overlay = Annotated[
    list[str] | None,
    option(
        "--overlay",
        "NAME=FILE",
        "Add a column NAME: a raster's mean or class at each unit, or column NAME of the polygon that holds "
        "it. NAME:FIELD=FILE#LAYER chooses another column or band, and a layer. Repeat it for more.",
    ),
]
DistanceTo = Annotated[
    list[str] | None,
    option(
        "--distance-to",
        "NAME=FILE",
        "Add a column NAME: the distance to the nearest point, line or polygon in FILE. Repeat it for more.",
    ),
]
Encoding = Annotated[str | None, option("--encoding", "NAME", "The file's encoding, such as cp1252.")]
Delimiter = Annotated[
    str | None,
    option(
        "--delimiter", "CHAR", "What separates the columns: comma, semicolon, tab, space or any character."
    ),
]
Decimal = Annotated[str | None, option("--decimal", "point|comma", "The decimal mark.")]
HeaderRow = Annotated[
    int | None,
    option("--header-row", "ROW", "The number of the row that has the column names, or 0 if there is none."),
]

ResultColumns = Annotated[
    str | None,
    option(
        "--result-columns",
        "A,B",
        "Add empty columns for the crew's results. Write depth for a number, notes:text for text, "
        "or cover:forest/grass/bog for a choice.",
    ),
]

#: Its default is False.
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace a site list, even if it holds field data.")
]


@dataclass(frozen=True)
class TableOptions:
    layer: Layer = None
    sheet: Sheet = None
    encoding: Encoding = None
    delimiter: Delimiter = None
    decimal: Decimal = None
    header_row: HeaderRow = None

    @property
    def read_options(self) -> "ReadOptions":
        from graphsearch.tables.reader import ReadOptions

        return ReadOptions(**{name: getattr(self, name) for name in TableOptions.__annotations__})


@dataclass(frozen=True)
class FrameOptions(TableOptions):
    id: Id = None
    coords: Coords = None
    crs: Crs = None
    covariates: Covariates = None
    cell_size: CellSize = None
    polygons: Polygons = None
    zeros: Zeros = None
    classes: Classes = None
    nodata: Nodata = None
    drop_incomplete: DropIncomplete = False
    overlay: Overlay = None
    distance_to: DistanceTo = None

    def read(self, path: Path) -> "Population":
        from graphsearch.frames.reader import read_population

        return read_population(path, **asdict(self))
