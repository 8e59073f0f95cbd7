"""GPX for GPS receivers and KML for Google Earth."""

import html
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing
from graphsearch.base.extras import need
from graphsearch.base.notices import note
from graphsearch.space.crs import WGS84
from graphsearch.tables import numerals
from graphsearch.tables.columns import Cells, Geometry, Table
from graphsearch.tables.formats.dataframes import typed_cells
from graphsearch.tables.names import choose, distinct, folded, tidy
from graphsearch.tables.options import ReadOptions
from graphsearch.tables.text import decode, read_bytes
from graphsearch.tables.values import as_text

Record = dict[str, str]

_OURS = "urn:graphsearch:sites"
_GPX_TAGS = {"waypoints": "wpt", "tracks": "trk", "routes": "rte"}
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf))([\w-]+)""")


def read_gpx(path: Path, source: str, options: ReadOptions, expect: Collection[str]) -> Table:
    root = _parse(path, source, options)
    order = ("tracks", "routes", "waypoints") if options.prefer_lines else ("waypoints", "tracks", "routes")
    layers = {name: found for name in order if (found := root.findall(f"{{*}}{_GPX_TAGS[name]}"))}
    layer = choose(source, "layer", options.layer or next(iter(layers), None), list(layers)) if layers else ""
    if len(layers) > 1 and not options.layer:
        note("layer-chosen", f"{source} has {listing(layers)}. The {layer} are read; `layer` chooses others.")
    if layer in ("tracks", "routes"):
        records = [_with_standard({}, line, ["name", "desc", "cmt", "type"]) for line in layers[layer]]
        return _table(source, records, _gpx_lines(layers[layer], source), options, layer)
    waypoints = layers.get(layer, [])
    records = []
    for waypoint in waypoints:
        fields = waypoint.findall("{*}extensions/*")
        record = {field.get("name") or _tag(field): field.text or "" for field in fields if not len(field)}
        ours = any(field.tag.startswith(f"{{{_OURS}}}") for field in fields)
        records.append(_with_standard(record, waypoint, ["cmt"] if ours else ["name", "desc", "cmt", "ele"]))
    return _table(source, records, _gpx_places(waypoints), options, "waypoints")


def read_kml(path: Path, source: str, options: ReadOptions, expect: Collection[str]) -> Table:
    root = _parse(path, source, options)
    marks = root.findall(".//{*}Placemark")
    ours = root.find(".//{*}Schema[@id='graphsearch']") is not None
    records = []
    for mark in marks:
        record = {field.get("name", ""): field.text or "" for field in mark.iterfind(".//{*}SimpleData")}
        record |= {
            field.get("name", ""): field.findtext("{*}value", "") for field in mark.iterfind(".//{*}Data")
        }
        # GDAL's LIBKML driver moves a column called id to the placemark's own.
        if "id" in map(folded, expect) and "id" not in map(folded, record) and mark.get("id"):
            record = {"id": mark.get("id", "")} | record
        tags = [] if ours and record else ["name", "description"]
        records.append(_with_standard(record, mark, tags))
    return _table(source, records, _kml_shapes(marks, source), options, "placemarks")


def without_gpx_prefix(table: Table) -> Table:
    """A GIS shows the fields of our GPX files as site_id, site_role and so on, and exports them so."""
    if not any(re.fullmatch("site_(design_)*inclusion_probability", name) for name in table.names):
        return table
    plain = {name: name.removeprefix("site_") for name in table.distinct_names}
    return table.renamed({name: short for name, short in plain.items() if short and short not in table})


def write_gpx(table: pd.DataFrame, path: Path, degrees: Floats, id_name: str) -> None:
    root = Element("gpx", version="1.1", creator="graphsearch", xmlns="http://www.topografix.com/GPX/1/1")
    root.set("xmlns:site", _OURS)
    # An element's name is restricted, so the column's own name goes in an attribute.
    tags = distinct(re.sub(r"[^A-Za-z0-9_]|^(?=\d)|^$", "_", str(name)) for name in table.columns)
    for record, (longitude, latitude) in zip(_records(table), degrees, strict=True):
        waypoint = SubElement(root, "wpt", lat=_decimal(latitude), lon=_decimal(longitude))
        SubElement(waypoint, "name").text = record[id_name]
        if role := record.get("design_role", record.get("role")):
            SubElement(waypoint, "desc").text = role
        extensions = SubElement(waypoint, "extensions")
        for tag, (name, text) in zip(tags, record.items(), strict=True):
            SubElement(extensions, f"site:{tag}", name=name).text = text
    _save(root, path)


def write_kml(table: pd.DataFrame, path: Path, degrees: Floats, id_name: str) -> None:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = "sites"
    # Viewers read fields as HTML, so the balloon shows only the description, which is escaped for that.
    SubElement(
        SubElement(SubElement(document, "Style", id="site"), "BalloonStyle"), "text"
    ).text = "$[description]"
    schema = SubElement(document, "Schema", name="sites", id="graphsearch")
    for name, column in table.items():
        SubElement(schema, "SimpleField", name=str(name), type=_kml_type(typed_cells(column)))
    for record, place in zip(_records(table), degrees, strict=True):
        mark = SubElement(document, "Placemark")
        SubElement(mark, "name").text = record[id_name]
        lines = (html.escape(f"{name}: {text}") for name, text in record.items())
        SubElement(mark, "description").text = f"<p>{'<br/>'.join(lines)}</p>"
        SubElement(mark, "styleUrl").text = "#site"
        fields = SubElement(SubElement(mark, "ExtendedData"), "SchemaData", schemaUrl="#graphsearch")
        for name, text in record.items():
            SubElement(fields, "SimpleData", name=name).text = text
        SubElement(SubElement(mark, "Point"), "coordinates").text = ",".join(map(_decimal, place))
    _save(root, path)


def _kml_type(cells: Cells) -> str:
    if cells.dtype.kind == "i" and (np.abs(cells) < 2**31).all():
        return "int"
    return "double" if cells.dtype.kind == "f" and np.isfinite(cells).all() else "string"


def _records(table: pd.DataFrame) -> Iterator[Record]:
    for cells in table.itertuples(index=False, name=None):
        record = {str(name): as_text(cell) for name, cell in zip(table.columns, cells, strict=True)}
        for name, text in record.items():
            if _NOT_IN_XML.search(name + text):
                raise InputError(
                    f"GPX and KML cannot hold the control character in {text!r}, column {name!r}. Remove it "
                    "from the frame, or write another format."
                )
        yield record


def _decimal(value: float) -> str:
    return np.format_float_positional(value, trim="0")


def _save(root: Element, path: Path) -> None:
    ElementTree.indent(root)
    path.write_bytes(ElementTree.tostring(root, "UTF-8", xml_declaration=True) + b"\n")


def _parse(path: Path, source: str, options: ReadOptions) -> Element:
    data = read_bytes(path)
    declared = _DECLARED_ENCODING.match(data)
    text = decode(data, source, options.encoding or (declared[1].decode() if declared else None))
    if "<!ENTITY" in text:
        raise InputError(f"{source} defines XML entities, which GPX and KML do not use. Export it again.")
    try:
        return ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{source} is not valid XML ({error}). Mend it, or export it again.") from None


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _with_standard(record: Record, element: Element, tags: list[str]) -> Record:
    standard = {tag: text for tag in tags if (text := element.findtext(f"{{*}}{tag}"))}
    return standard | record


def _position(parts: list[str]) -> Floats:
    return numerals.parse([part.strip() for part in [*parts, "", ""][:2]], ".")


def _gpx_places(points: list[Element]) -> Floats:
    return np.array([_position([point.get("lon", ""), point.get("lat", "")]) for point in points])


def _gpx_lines(lines: list[Element], source: str) -> Cells:
    """Each track or route. The gap between two segments of a track is no part of it."""
    shapely = need("shapely", f"Reading the tracks of {source}")
    shapes = np.full(len(lines), None)
    for row, line in enumerate(lines):
        segments = [part.findall("{*}trkpt") for part in line.findall("{*}trkseg")] or [
            line.findall("{*}rtept")
        ]
        paths = [_gpx_places(points) for points in segments if len(points) > 1]
        if paths and all(np.isfinite(path).all() for path in paths):
            shapes[row] = shapely.MultiLineString(paths)
    return shapes


def _path(element: Element | None) -> Floats:
    text = "" if element is None else element.findtext(".//{*}coordinates", "")
    tuples = re.sub(r"\s*,\s*", ",", text).split() or [""]
    # More than three parts and no point means decimal commas, which cannot be told from the separators.
    return np.array(
        [_position(part.split(",") if part.count(",") < 3 or "." in part else []) for part in tuples]
    )


def _kml_shapes(marks: list[Element], source: str) -> Cells:
    kinds = ("Point", "LineString", "Polygon")
    parts = [[part for part in mark.iter() if _tag(part) in kinds] for mark in marks]
    if all([_tag(part) for part in found] in ([], ["Point"]) for found in parts):
        return np.array([_path(found[0] if found else None)[0] for found in parts])
    shapely = need("shapely", f"Reading the polygons or lines of {source}")

    def shape(part: Element) -> object:
        if _tag(part) != "Polygon":
            return getattr(shapely, _tag(part))(np.asarray_chkfinite(_path(part)))
        rings = [part.find("{*}outerBoundaryIs"), *part.iterfind("{*}innerBoundaryIs/{*}LinearRing")]
        shell, *holes = (np.asarray_chkfinite(_path(ring)) for ring in rings)
        return shapely.Polygon(shell, holes)

    shapes = np.full(len(marks), None)
    for row, found in enumerate(parts):
        try:
            pieces = [shape(part) for part in found]
        except (ValueError, shapely.errors.ShapelyError):
            continue  # Left empty, and so refused with its row wherever a position is needed.
        shapes[row] = pieces[0] if len(pieces) == 1 else shapely.GeometryCollection(pieces)
    return shapes


def _table(source: str, records: list[Record], shapes: Cells, options: ReadOptions, kind: str) -> Table:
    if not records:
        raise InputError(f"{source} has no {kind}. Export the sites as {kind}.")
    names = dict.fromkeys(name for record in records for name in record)
    columns = [
        (tidy(name), np.array([record.get(name, "").strip() for record in records], dtype=object))
        for name in names
    ]
    rows = np.arange(1, len(records) + 1)
    return Table(source, columns, rows, decimal=options.decimal, geometry=Geometry(shapes, WGS84.code))
