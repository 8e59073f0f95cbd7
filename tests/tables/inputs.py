"""Small made-up input files."""

import geopandas
import numpy as np
import rasterio
import shapely

BRITISH, UTM = "EPSG:27700", "EPSG:32633"


def saved(folder, content, name="frame.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def layer(shapes, crs=BRITISH, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


def three_points():
    points = shapely.points([(400000.5, 300000), (400100, 300050.25), (400200, 300000)])
    return layer(points, id=["007", "1e5", "NA"], place=["Åsa", "Zoë", None], depth=[1.5, 2.0, 3.25])


def map_file(path, values, crs=UTM, corner=(500_000, 5_000_000), side=100, names=(), **profile):
    bands = np.reshape(values, (-1, *values.shape[-2:]))
    place = rasterio.Affine(side, 0, corner[0], 0, -side, corner[1])
    profile = {"driver": "GTiff", "crs": crs, "transform": place, "dtype": bands.dtype, **profile}
    with rasterio.open(
        path, "w", width=bands.shape[2], height=bands.shape[1], count=len(bands), **profile
    ) as file:
        file.write(bands)
        for band, name in enumerate(names, 1):
            file.set_band_description(band, name)
    return path
