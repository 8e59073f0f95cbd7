"""GDAL's formats, side files, masks and colours; positions in odd forms; and files that point elsewhere."""

import http.server
import json
import shutil
import threading
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.shutil
import shapely
import xlsxwriter
from rasterio.enums import ColorInterp
from rasterio.vrt import WarpedVRT

import graphsearch as gs
from graphsearch import DesignWarning, InputError
from tests.tables.inputs import BRITISH, UTM, layer, map_file, saved, three_points

pytestmark = pytest.mark.filterwarnings("error::graphsearch.DesignWarning")

CLASSES = np.array([[1, 2, 3], [9, 2, 2]], "uint8")


def zipped(folder):
    return shutil.make_archive(str(folder), "zip", folder.parent, folder.name)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    return tmp_path / "data"


@pytest.mark.parametrize(
    ("name", "driver"),
    [
        ("a.img", "HFA"),
        ("a.asc", "AAIGrid"),
        ("a.bil", "EHdr"),
        ("a.dat", "ENVI"),
        ("a.nc", "netCDF"),
        ("a.gpkg", "GPKG"),
        ("a.png", "PNG"),
        ("a.sdat", "SAGA"),
        ("a.vrt", "VRT"),
    ],
)
def test_rasters_in_other_formats(tmp_path, folder, name, driver):
    values = CLASSES.astype("uint16" if driver == "GPKG" else "uint8")
    original = map_file((folder if driver == "VRT" else tmp_path) / "first.tif", values, nodata=9)
    rasterio.shutil.copy(original, folder / name, driver=driver)
    for source in (folder / name, *([] if driver in ("ENVI", "GPKG", "PNG", "VRT") else [zipped(folder)])):
        frame = gs.read_population(source)
        assert (frame.table["value"].tolist(), frame.crs) == ([1, 2, 3, 2, 2], UTM)
        assert frame.coords[0].tolist() == [500_050, 4_999_950]


def test_a_warped_virtual_raster_and_one_in_an_archive(folder):
    with rasterio.open(map_file(folder / "a.tif", CLASSES)) as file, WarpedVRT(file) as warped:
        rasterio.shutil.copy(warped, folder / "b.vrt", driver="VRT")
    assert len(gs.read_population(folder / "b.vrt")) == 6
    assert len(gs.read_population(zipped(folder), layer="b.vrt")) == 6


def test_side_files_travel_with_a_zipped_raster(folder):
    with pytest.warns(rasterio.errors.NotGeoreferencedWarning), rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False):
        map_file(folder / "my.map.tif", CLASSES, crs=None, transform=None)
        with rasterio.open(folder / "my.map.tif", "r+") as file:
            file.write_mask(CLASSES != 3)
    saved(folder, "10\n0\n0\n-10\n400005\n299995\n", "my.map.tfw")
    saved(folder, f"<PAMDataset><SRS>{BRITISH}</SRS></PAMDataset>", "my.map.tif.aux.xml")
    frame = gs.read_population(zipped(folder))
    assert (frame.table["value"].tolist(), frame.crs) == ([1, 2, 9, 2, 2], BRITISH)
    assert frame.coords[0].tolist() == [400_005, 299_995]


def test_names_in_an_archive_cannot_lead_out_of_the_scratch_folder(tmp_path, folder, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in ("a.vrt", "../escaped", f"{tmp_path}/escaped"):
            archive.writestr(name, "x")
    with pytest.raises(InputError):
        gs.read_population(tmp_path / "a.zip")
    assert not list(tmp_path.rglob("escaped"))


@pytest.mark.parametrize(
    ("suffix", "driver"),
    [("fgb", None), ("gdb", "OpenFileGDB"), ("sqlite", "SQLite"), ("tab", "MapInfo File"), ("gml", None)],
)
def test_layers_in_other_formats(folder, suffix, driver):
    three_points().to_file(folder / f"a.{suffix}", driver=driver)
    files = set(folder.iterdir())
    for source in (folder / f"a.{suffix}", zipped(folder)):
        frame = gs.read_population(source)
        rows = frame.rows(["007", "1e5", "NA"])
        assert frame.numbers("depth")[rows].tolist() == [1.5, 2, 3.25]
        np.testing.assert_allclose(frame.coords[rows], three_points().get_coordinates(), atol=0.05)
    assert set(folder.iterdir()) == files


def test_a_virtual_layer_over_a_csv_file(tmp_path):
    saved(tmp_path, "id,a,b\n7,400000,300000\n", "plots.csv")
    text = (
        '<OGRVRTDataSource><OGRVRTLayer name="plots"><SrcDataSource '
        'relativeToVRT="1">plots.csv</SrcDataSource>\n        '
        f'<LayerSRS>{BRITISH}</LayerSRS><GeometryField encoding="PointFromColumns" x="a" '
        'y="b"/></OGRVRTLayer></OGRVRTDataSource>'
    )
    frame = gs.read_population(saved(tmp_path, text, "plots.vrt"))
    assert (frame.coords.tolist(), frame.crs) == ([[400_000, 300_000]], BRITISH)


@pytest.mark.parametrize("name", ["a.las", "a.csv", "a.img", "a.fgb"])
@pytest.mark.parametrize("start", [b"", b"LASF" + b"\1\0" * 900, b"\xff\xd8\x93" * 99])
def test_a_binary_file_is_never_to_be_saved_as_text(tmp_path, name, start):
    with pytest.raises(InputError) as refusal:
        gs.read_population(saved(tmp_path, start + np.random.default_rng(0).bytes(900), name))
    assert "UTF-8" not in str(refusal.value)


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32"])
def test_an_alpha_band_is_a_mask(tmp_path, dtype):
    path = map_file(tmp_path / "a.tif", np.stack([CLASSES, 255 * (CLASSES != 9)]).astype(dtype), alpha="yes")
    with rasterio.open(path) as file:
        assert file.colorinterp[1] == ColorInterp.alpha
    assert gs.read_population(path).table.to_dict("list") == {"value": [1, 2, 3, 2, 2]}
    assert sorted(gs.read_population(path, cell_size=300).table["value"]) == [1, 2, 3]


def test_a_fourth_band_of_data_is_no_mask(tmp_path):
    path = map_file(tmp_path / "a.tif", np.stack([CLASSES] * 4))
    assert list(gs.read_population(path).table) == ["band1", "band2", "band3", "band4"]


@pytest.mark.parametrize("nodata", [None, 0])
@pytest.mark.parametrize("size", [None, 200])
def test_an_image_keeps_every_colour(tmp_path, nodata, size):
    colours = np.array([[(255, 0, 0), (0, 100, 0)], [(0, 0, 255), (0, 0, 255)]], "uint8")
    with pytest.warns(DesignWarning, match="holds colours"):
        frame = gs.read_population(
            map_file(tmp_path / "a.tif", colours.transpose(2, 0, 1), nodata=nodata), cell_size=size
        )
    assert pd.Series(frame.extents).groupby(frame.table["colour"]).sum().to_dict() == {
        "#ff0000": 1,
        "#006400": 1,
        "#0000ff": 2,
    }


def test_positions_with_heights_and_measures(tmp_path):
    measured = "<coordinates>10.0,50,100,0 10.01,50,900,5</coordinates>"
    line = {"type": "LineString", "coordinates": [[10, 50, 100, 0], [10.005, 50], [10.01, 50, 900, 5]]}
    for name, text in (
        ("a.geojson", json.dumps(line)),
        ("a.geojsonl", json.dumps({"type": "Feature", "geometry": line}) + "\n\n"),
        ("a.kml", f"<kml><Placemark><LineString>{measured}</LineString></Placemark></kml>"),
        ("a.csv", 'wkt\n"SRID=4326;LINESTRING ZM (10 50 100 0, 10.01 50 900 5)"\n'),
    ):
        assert gs.read_population(saved(tmp_path, text, name), cell_size=100).extents.sum() == pytest.approx(
            0.717, abs=1e-3
        )


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("location", "51.5, -1.25"),
        ("lat,lon", "51.5,-1.25"),
        ("GPS", "(51.5 -1.25)"),
        ("place", "51,5; -1,25"),
        ("place", "51°30'N 1°15'W"),
        ("place", "W1 15.0 N51 30.0"),
        ("place", "51,500, -1,250"),
        ("lon_lat", "-1.25, 51.5"),
    ],
)
def test_both_coordinates_in_one_cell(tmp_path, heading, cell):
    path = saved(tmp_path, f'id,"{heading}"\na,"{cell}"\nb,"{cell}"\n')
    for coords in (None, heading):
        frame = gs.read_population(path, coords=coords)
        assert (frame.coords.tolist(), frame.geographic) == ([[-1.25, 51.5]] * 2, True)


def test_a_bad_pair_is_named(tmp_path):
    with pytest.raises(InputError, match=r"not a pair of coordinates in row 4 \('51.7'\)"):
        gs.read_population(saved(tmp_path, "id;at\na;51.5, 1.2\nb;51.6, 1.2\nc;51.7\n"))


def test_gpx_tracks_are_lines_without_their_gaps(tmp_path):
    segments = "".join(
        f'<trkseg><trkpt lat="50" lon="{x}"/><trkpt lat="50" lon="{x}.01"/></trkseg>' for x in (10, 11)
    )
    path = saved(
        tmp_path, f'<gpx><wpt lat="1" lon="2"/><trk><name>walk</name>{segments}</trk></gpx>', "a.gpx"
    )
    pieces = gs.read_population(path, cell_size=100)
    assert (pieces.extents.sum(), set(pieces.table["name"])) == (pytest.approx(1.434, abs=1e-3), {"walk"})
    assert gs.read_population(path).coords.tolist() == [[2, 1]]
    assert len(gs.read_population(path, layer="tracks", polygons="units")) == 1


def test_a_frame_without_coordinates_is_spread_over_its_covariates():
    farms = pd.DataFrame({"id": range(40), "cows": np.arange(40) * 100, "kind": ["dairy", "beef"] * 20})
    frame = gs.read_population(farms, covariates="cows,kind")
    np.testing.assert_allclose([frame.points[:, 0].var(), frame.points[:, 1:].var(axis=0).sum()], 1)
    sites = gs.search(frame, 4, moves=20_000, rng=0, jobs=1).design.draw(rng=0)
    assert sorted(sites["kind"]) == ["beef", "beef", "dairy", "dairy"]
    assert (sites["cows"] < 2000).sum() == 2


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "parquet"])
def test_an_untidy_attribute_table_reads_as_its_csv_file_does(tmp_path, suffix):
    columns = {
        " Plot ID": ["007", "012", "013", "014"],
        "Zone ": ["wet\xa0bog", " wet bog", "Åsa", "A\u030asa "],
        "depth": ["1,5", " 2,25", "NA", ""],
        "trees": ["1 200", "30", "45", "7"],
    }
    points = layer(shapely.points(400_000 + np.arange(4), 300_000), **columns)
    points.to_parquet(tmp_path / "a.parquet") if suffix == "parquet" else points.to_file(
        tmp_path / f"a.{suffix}"
    )
    pd.DataFrame(columns).assign(x=range(4), y=0).to_csv(tmp_path / "a.csv", sep=";", index=False)
    frame, plain = (gs.read_population(tmp_path / f"a.{kind}") for kind in (suffix, "csv"))
    assert frame.ids.tolist() == plain.ids.tolist() == columns[" Plot ID"]
    pd.testing.assert_frame_equal(frame.table, plain.table)


def test_empty_features_respelled_names_and_class_codes(tmp_path):
    point = {"type": "Point", "coordinates": [1, 2]}
    features = [{"properties": {name: "12"}, "geometry": point} for name in ("soil", "Soil ", "SOIL")]
    document = {
        "type": "FeatureCollection",
        "features": [*features, {"properties": {"soil": " "}, "geometry": None}],
    }
    assert gs.read_population(saved(tmp_path, json.dumps(document), "a.geojson")).table.to_dict("list") == {
        "soil": ["12"] * 3
    }


def test_an_id_that_r_wrote_with_an_exponent_is_found_by_its_number():
    assert gs.Population(np.eye(3), ids=["99999", "1e+05", "200000"]).rows([100_000, "2e+05"]).tolist() == [
        1,
        2,
    ]


@pytest.mark.parametrize(("values", "calculated"), [((0, 0), False), (("", ""), False), ((0, 4), True)])
def test_formulas_that_were_never_calculated(tmp_path, values, calculated):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["x", "y", "size"])
        for row, value in enumerate(values, 1):
            sheet.write_row(row, 0, [row, 2 * row - 2])
            sheet.write_formula(row, 2, f"=2*B{row + 1}", None, value)
    if calculated:
        assert gs.read_population(tmp_path / "a.xlsx").numbers("size").tolist() == [0, 4]
        return
    with pytest.warns(DesignWarning, match="never calculated in row 2, 3"):
        frame = gs.read_population(tmp_path / "a.xlsx")
    for use in (
        frame.numbers,
        frame.labels,
        lambda name: gs.read_population(tmp_path / "a.xlsx", coords=["x", name]),
    ):
        with pytest.raises(InputError, match="never calculated"):
            use("size")


def test_a_scripts_zeros_that_a_spreadsheet_saved_without_calculating(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.set_calc_mode("manual")
        sheet = book.add_worksheet()
        for row, cells in enumerate(
            [["x", "y", "size"], *([row, row, f"=2*B{row + 1}"] for row in (1, 2, 3))]
        ):
            sheet.write_row(row, 0, cells)
    with pytest.warns(DesignWarning, match="every formula in column C gives 0"):
        gs.read_population(tmp_path / "a.xlsx")


def test_a_minus_after_a_longitude_is_not_dropped(tmp_path):
    with pytest.raises(InputError, match=r"row 2 \(id 1, '1.25-'\)"):
        gs.read_population(saved(tmp_path, "lon,lat\n1.25-,51.5\n"))


@pytest.fixture
def server():
    """A local server's address, and the connections that it gets."""
    calls = []

    class Server(http.server.HTTPServer):
        def verify_request(self, request, address):
            calls.append(address)
            return False

    with Server(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}", calls
        running.shutdown()


def virtual(source, size=3):
    return (
        f'<VRTDataset rasterXSize="{size}" rasterYSize="1"><GeoTransform>0,1,0,0,0,-1</GeoTransform>\n  '
        '      <VRTRasterBand dataType="Byte" band="1"><SimpleSource>\n        <SourceFilename '
        f'relativeToVRT="1">{source}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>'
    )


def test_no_file_leads_to_a_server(tmp_path, server):
    address, calls = server
    corners = "<UpperLeftX>0</UpperLeftX><UpperLeftY>9</UpperLeftY><LowerRightX>9</LowerRightX>"
    service = f'<GDAL_WMS><Service name="TMS"><ServerUrl>{address}/a</ServerUrl></Service><DataWindow>'
    service += f"{corners}<LowerRightY>0</LowerRightY><TileLevel>0</TileLevel></DataWindow></GDAL_WMS>"
    link = (
        "<OGRVRTDataSource><OGRVRTLayer "
        f"name='a'><SrcDataSource>{address}/a</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    for name in ("masked.tif", "overviews.tif"):
        map_file(tmp_path / name, CLASSES)
    saved(tmp_path, service, "overviews.tif.ovr")
    saved(tmp_path, virtual(f"/vsicurl/{address}/a.tif"), "masked.tif.msk")
    files = {
        "direct.vrt": virtual(f"{address}/a.tif"),
        "curl.vrt": virtual(f"/vsicurl/{address}/a.tif"),
        "lower.vrt": virtual(f"{address}/a.tif").replace("SourceFilename", "sourcefilename"),
        "nested.vrt": virtual("curl.vrt"),
        "loop.vrt": virtual("loop.vrt"),
        "service.vrt": virtual("service.tif"),
        "coarse.vrt": virtual("overviews.tif", 1),
        **{f"service.{suffix}": service for suffix in ("tif", "img", "xml", "nc")},
        **{f"link.{suffix}": link for suffix in ("vrt", "fgb", "gml", "tab", "sqlite", "dxf", "csv")},
        "through.vrt": link.replace(f">{address}/a", " relativeToVRT='1'>link.csv"),
        "wfs.gml": f"<OGRWFSDataSource><URL>{address}</URL><!-- opengis.net/gml --></OGRWFSDataSource>",
    }
    for path in [tmp_path / "masked.tif", *[saved(tmp_path, text, name) for name, text in files.items()]]:
        for source, options in ((path, {}), (np.eye(2), {"overlay": {"a": path}})):
            with pytest.raises(InputError):
                gs.read_population(source, **options)
    assert not calls
    # The same file does lead there when GDAL is left to itself.
    with pytest.raises(rasterio.errors.RasterioError), rasterio.open(tmp_path / "curl.vrt") as file:
        file.read()
    assert calls


def test_a_gml_files_schema_is_not_fetched(tmp_path, server):
    address, calls = server
    three_points().to_file(tmp_path / "a.gml")
    (tmp_path / "a.xsd").unlink()
    schema = f"{address}/wfs?SERVICE=WFS&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=ogr:a"
    text = (
        (tmp_path / "a.gml")
        .read_text()
        .replace("a.xsd", schema)
        .replace("ogr:FeatureCollection", "wfs:FeatureCollection")
    )
    saved(tmp_path, text.replace("xmlns:ogr=", 'xmlns:wfs="urn:wfs" xmlns:ogr=', 1), "a.gml")
    assert len(gs.read_population(tmp_path / "a.gml")) == 3
    assert not calls


def test_links_in_files_are_never_followed(tmp_path, server):
    address, calls = f"{server[0]}/a.geojson", server[1]
    link = f"<OGRVRTDataSource><OGRVRTLayer name='a'><SrcDataSource>{address}</SrcDataSource>"
    link += "</OGRVRTLayer></OGRVRTDataSource>"
    files = [saved(tmp_path, link, f"a.{suffix}") for suffix in ("gpkg", "shp", "geojson", "tif", "kml")]
    for source in (address, f"/vsicurl/{address}.gpkg", *files):
        with pytest.raises(InputError):
            gs.read_population(source)
    point = {
        "type": "Point",
        "coordinates": [1, 2],
        "crs": {"type": "link", "properties": {"href": address}},
    }
    assert gs.read_population(saved(tmp_path, json.dumps(point), "b.geojson")).crs is None
    assert not calls
