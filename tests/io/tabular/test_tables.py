import io
import json

import numpy as np
import openpyxl
import pytest

import mtsp_gpu as mtsp

CLEAN = "name,lat,lon\nKöln,50.94,6.96\nZürich,47.375,8.54\nSão Paulo,-23.55,-46.63\n"
EXPECTED = mtsp.Problem(
    [(50.94, 6.96), (47.375, 8.54), (-23.55, -46.63)],
    metric="haversine",
    names=["Köln", "Zürich", "São Paulo"],
)
RECORDS = [
    {"name": name, "lat": lat, "lon": lon}
    for name, (lat, lon) in zip(EXPECTED.names, EXPECTED.coords.tolist(), strict=True)
]
FEATURES = [
    {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": [r["lon"], r["lat"]]},
        "properties": r,
    }
    for r in RECORDS
]


def workbook(*sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def saved(save, *arguments, **keywords):
    content = io.BytesIO()
    save(content, *arguments, **keywords)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Stops for Monday, 3 March\n\n" + CLEAN.replace("\n", "\n,,\n"),
        CLEAN.replace(",", " , ").replace("lat", "Latitude (°)").replace("lon", "LNG"),
        "Longitude,note,City,latDeg\n6.96,,Köln,50.94\n8.54,x,Zürich,47.375\n"
        "−46.63,3,São Paulo,-23.55",
        'name,lat,lon\nKöln,"50,94",6.96 E\nZürich,47°22\'30″N,8.54°\nSão Paulo,23.55S,W 46.63\n',
        json.dumps(RECORDS),
        json.dumps({"stops": RECORDS}),
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps({key: [record[key] for record in RECORDS] for key in RECORDS[0]}),
        json.dumps({"type": "FeatureCollection", "features": FEATURES}),
        workbook(
            [["Monday"], [], [None, *RECORDS[0]], *([None, *record.values()] for record in RECORDS)]
        ),
        CLEAN.replace("name", ""),
        CLEAN.replace("name,", ""),
        "lat,lon\n50.94,6.96,Köln\n47.375,8.54,Zürich\n-23.55,-46.63,São Paulo",
        CLEAN.replace("lon\n", "lon\n,deg,°\n"),
        'name,where\nKöln,"50.94, 6.96"\nZürich,"47.375,8.54"\nSão Paulo,"(-23.55, -46.63)"',
        "name;lon/lat\nKöln;6.96, 50.94\nZürich;8.54, 47.375\nSão Paulo;-46.63, -23.55",
        "geom,name\n"
        + "".join("SRID=4326;POINT({lon} {lat}),{name}\n".format(**r) for r in RECORDS),
        "// for Monday\n" + json.dumps(RECORDS),
        json.dumps(
            {"type": "FeatureCollection", "features": FEATURES, "crs": {"name": "EPSG::4269"}}
        ),
    ],
    ids=range(25),
)
def test_a_file_as_people_save_it(read, content):
    assert read(content) == EXPECTED


def test_a_legacy_code_page_is_read_with_a_warning(read):
    with pytest.warns(mtsp.InputWarning, match="cp1252"):
        assert read(CLEAN.encode("cp1252")) == EXPECTED
    assert read("name,x,y\nŁódź,0,0\nb,1,1".encode("cp1250"), encoding="cp1250").names[0] == "Łódź"


@pytest.mark.parametrize(
    ("content", "keywords"),
    [
        ("0 5.5\n1200 7\n3 4", {}),
        ("1,0,5.5\n2,1200,7\n3,3,4", {}),
        ("a;0;5,5\nb;1.200;7\nc;3;4", {}),
        ('x,y\n0,5.5\n"1,200",7\n3,4', {}),
        ("x;y\n0;5,5\n1 200;7\n3;4", {}),
        ("p,q,r,s\n9,5.5,0,1\n9,7,1200,1\n9,4,3,1", {"columns": {"x": "R", "y": 2}}),
        ("[[0, 5.5], [1200, 7], [3, 4]]", {}),
        ('{"coords": [[0, 5.5], [1200, 7], [3, 4]]}', {}),
        (saved(np.save, [[0, 5.5], [1200, 7], [3, 4]]), {}),
        (saved(np.savez, stops=[[0, 5.5], [1200, 7], [3, 4]]), {}),
    ],
    ids=range(10),
)
def test_plain_coordinates(read, content, keywords):
    assert read(content, **keywords).coords.tolist() == [[0, 5.5], [1200, 7], [3, 4]]


def test_groups_service_and_overrides(read):
    problem = read(
        "Name,X,Y,Z,Group,Service time\nhome,0,0,0,,\na,1,0,2,g,5\nb,2,0,2,g,1.5",
        depot="HOME",
        closed=False,
    )
    assert (problem.groups, problem.service.tolist(), problem.depot, problem.closed) == (
        (None, "g", "g"),
        [0, 5, 1.5],
        0,
        False,
    )
    assert problem.coords.shape == (3, 3)


@pytest.mark.parametrize(
    "content",
    [
        "0,1,2\n1,0,3\n2,3,0",
        ",a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0",
        "Distances\nkm,c,a,b\na,2,,1\nb,3,1,-\nc,,2,3",
        "a\tb\tc\na\t0\t1\t2\nb\t1\t0\t3\nc\t2\t3\t0",
        "a,b,c\n0,1,2\n1,0,3\n2,3,0",
        ",1,2,3\n1,0,1,2\n2,1,0,3\n3,2,3,0",
        "b,,a,c,remarks\n1,a,0,2,\n0,b,1,3,closed\n3,c,2,0",
        "a,0\nb,1,0\nc,2,3,0",
        "From,To,Distance (km)\na,b,1\na,c,2\nc,b,3",
        "a b 1\na c 2\nb c 3\nb a 1",
        saved(np.save, [[0, 1, 2], [1, 0, 3], [2, 3, 0]]),
        ",a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\nTotal,3,4,5",
        ",a,b,c,Sum\na,0,1,2,3\nb,1,0,3,4\nc,2,3,0,5\nSum,3,4,5,12",
        ",a,b,Total\na,0,1,2\nb,1,0,3\nTotal,2,3,0",
        ",,1,2,3\n,,a,b,c\n1,a,0,1,2\n2,b,1,0,3\n3,c,2,3,0",
        ",71,72,73\n,a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0",
        "id,name,a,b,c\n7,a,0,1,2\n8,b,1,0,3\n9,c,2,3,0",
        "No,From location,To location,Driving distance in km\n1,a,b,1\n2,a,c,2\n3,c,b,3",
    ],
    ids=range(18),
)
def test_distances(read, content):
    assert read(content).matrix.tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n0,0\n\n1,O\n", "stops, row 4, column y: 'O' is not a number"),
        ("x,y\n0,0\n1,\n", "row 3, column y: the value is missing"),
        ("x,y\n0,0\nnan,1\n", "row 3, column x"),
        ("1,O\n2,3\n4,5\n6,7", "row 1, column 2"),
        ("x,y\n0,0\n1,5,2,5\n", "row 3: 4 cells where 2 are expected"),
        ("x;y\n950;3\n1.200;4\n", "row 3, column x: '1.200' could be 1.2 or 1200"),
        ("lat,lon\n0,0\n120,5\n", "row 3, column lat: 120 is not a lat"),
        ("lat,latitude,lon\n0,0,0\n1,1,1\n", "could both be lat"),
        ("7,1,2\n3,5,6\n9,2,2\n4,4,1", "cannot tell which columns"),
        ("x,y\n", "no rows"),
        (" \n", "empty"),
        ("from,to,km\na,b,1\nb,c,1", "no distance between 'a' and 'c'"),
        ("from,to,km\na,b,1\na,b,2", "row 3, column km"),
        (",a,b\na,0,-1\nb,1,0", "row 2, column b: the distance -1 is negative"),
        (",a,b\na,0,1\nb,1,0\nInn,1,1", "row 4: 'Inn' must label one row and one column"),
        (",a,b,c\na,0,1,2\nb,1,0,3", "column c: has distances, but no row"),
        ("instance,x,y\n1,0,0\n1,2,0\n2,1,1\n2,3,3", "several instances"),
        ('{"coords": [[0, 0], [1, 1]], "salesman": 2}', "'salesman' is not a field"),
        ("[[0, 0],\n[1 1]]", "row 2, column 4"),
        ("[" * 100_000, "JSON"),
        (
            '{"type": "Feature", "geometry": {"type": "LineString", "coordinates": []}}',
            "is a LineString",
        ),
        (saved(np.save, np.array([{}]), allow_pickle=True), "never pickles"),
        (
            saved(np.save, np.zeros((4, 2))).replace(
                b"(4, 2), }" + b" " * 9, b"(4000000000, 2), }"
            ),
            "claims the shape",
        ),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
        (b"\x89PNG\0\0\x01\x02 binary", "is a PNG picture"),
        (b"\x01\0\x01\x02 binary", "is not text"),
        (b"PAR1\x15\x04", "is a Parquet file"),
        ("<!DOCTYPE html>\n<html><table></table></html>", "is an HTML page"),
        ('<?xml version="1.0"?><osm version="0.6"/>', "is OpenStreetMap XML"),
        ('name,x,y\n"a,0,0\nb,1,1\nc,2,2', "quotation mark"),
        ("name,x,y\na,0,0\nb,1,1\nc\n", "row 4, column x: the value is missing"),
    ],
    ids=range(31),
)
def test_what_is_wrong_is_named(read, content, message):
    with pytest.raises(mtsp.InputError, match=message):
        read(content)


def test_a_few_points_with_zeros_are_not_taken_for_a_matrix(read):
    assert read("a,0,0\nb,3,0").coords.tolist() == [[0, 0], [3, 0]]
    with pytest.warns(mtsp.InputWarning, match="taken to be x, y, z"):
        assert read("a,0,0,0\nb,1.5,0,0\nc,0,1,0").coords.shape == (3, 3)


def test_places_may_be_called_east_and_north(read):
    rows = ["0,1,2,3", "1,0,4,5", "2,4,0,6", "3,5,6,0"]
    assert read("\n".join(["home,east,north,west", *rows])).matrix[2, 3] == 6
    assert read(",east,north\neast,0,7\nnorth,8,0").matrix[1, 0] == 8


def test_hints_settle_what_is_ambiguous(read):
    assert read("x;y\n950;3\n1.200;4\n", decimal=",").coords[1, 0] == 1200
    assert read("0,1,2\n1,0,3\n2,3,0", layout="stops", columns={"x": 2, "y": 3}).coords.shape == (
        3,
        2,
    )
    book = workbook([["x", "y"], [0, 0], [1, 1]], [["x", "y"], [0, 0], [2, 2]])
    assert read(book, sheet="Sheet2").coords[1, 0] == 2
    with pytest.warns(mtsp.InputWarning, match="only 'Sheet1' is read"):
        read(book)
    with pytest.raises(mtsp.InputError, match="which column is lat"):
        read("x,y\n0,0\n1,1", metric="haversine")


@pytest.mark.filterwarnings("ignore::mtsp_gpu.InputWarning")
@pytest.mark.parametrize(
    ("name", "rows", "probe"),
    [
        ("A-n32-k5.vrp", 32, 35),
        ("TSP-01-Distance Matrix.txt", 17, 622.78),
        ("TSP-07-Lat Long-1000.csv", 1000, 3935.75),
        ("distance_matrix.xlsx", 50, 284.23),
        ("european_cities.csv", None, 1052.89),
        ("ilmesafe.csv", 81, 339),
        ("manupulated_data.xlsx", 2872, 116.97),
        ("tbl_locations.csv", 26, 9.0),
    ],
)
def test_public_files(data, name, rows, probe):
    problem = mtsp.read(data / "user-files" / name)
    assert rows in (None, problem.size)
    assert problem.distance(0, 1) == pytest.approx(probe, rel=2e-3)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN + "Total,,\n", "row 5 .'Total'. is not part of the table"),
        (CLEAN + "Sum,74.765,-31.13\n", "not part of the table"),
        (CLEAN + "\nExported on Monday\n", "not part of the table"),
        (CLEAN.replace("8.54", "8.54,,ring twice"), "'ring twice' has no heading"),
        (
            "name,lat,lon,Weight (kg),note\n" + CLEAN[13:].replace("\n", ",5,a\n"),
            "ignore it: demand=Weight .kg.",
        ),
        (
            "name,wkt\n" + "".join("{name},POINT ({lon} {lat})\n".format(**r) for r in RECORDS),
            "lon, then lat",
        ),
    ],
)
def test_what_is_left_out_or_guessed_is_said_once(read, content, warning):
    with pytest.warns(mtsp.InputWarning, match=warning) as seen:
        assert read(content) == EXPECTED
    assert len(seen) == 1


def test_a_place_called_total_is_kept(read):
    assert read(CLEAN + "Total,50.1,8.2\n").names[-1] == "Total"


def test_a_graph_has_shortest_paths_and_one_way_links(read):
    links = "from,to,metres,oneway\na,b,1,\nb,c,0,\nc,a,9,\nc,d,2,yes\nd,a,4,yes"
    problem = read(links, layout="graph")
    assert problem.matrix.tolist() == [[0, 1, 1, 3], [1, 0, 0, 2], [1, 0, 0, 2], [4, 5, 5, 0]]
    assert problem.units == ("m", "m")
    with pytest.raises(mtsp.InputError, match="from a depot to stop c takes a forbidden link"):
        read("from,to,km\na,b,1\nc,d,1", layout="graph")


def test_inf_forbids_a_link(read):
    assert read(",a,b,c\na,0,inf,2\nb,1,0,3\nc,2,3,0").matrix[0].tolist() == [0, np.inf, 2]


def test_a_last_place_named_like_a_total_in_another_language_stays(read):
    assert read("name,x,y\nY,0,0\nA,1,1\nB,5,2\nSuma,6,3").size == 4
    assert read(",Y,A,Soma\nY,0,1,2\nA,1,0,3\nSoma,2,3,0").size == 3
