"""Small made-up input files."""

import geopandas
import shapely

BRITISH = "EPSG:27700"


def saved(folder, content, name="frame.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def layer(shapes, crs=BRITISH, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


def three_points():
    points = shapely.points([(400000.5, 300000), (400100, 300050.25), (400200, 300000)])
    return layer(points, id=["007", "1e5", "NA"], place=["Åsa", "Zoë", None], depth=[1.5, 2.0, 3.25])
