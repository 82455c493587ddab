import io
import zipfile

import pytest

import mtsp_gpu as mtsp
from tests.conftest import ROOT

KML = (ROOT / "tests/data/awkward/placemarks.kml").read_text()


def zipped(name, text):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(name, text)
    return content.getvalue()


def test_kml_zipped_or_in_another_encoding(read):
    assert read(zipped("doc.kml", KML)) == read(KML)
    assert read(KML.replace("UTF-8", "UTF-16").encode("utf-16")) == read(KML)


def test_kml_fields_are_columns_and_lines_are_left_out(read):
    data = '<ExtendedData><Data name="group"><value>g</value></Data></ExtendedData>'
    line = "<Placemark><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>"
    with pytest.warns(mtsp.InputWarning, match="1 placemarks are left out"):
        problem = read(
            KML.replace("<name>Mill", data + "<name>Mill").replace("</Doc", line + "</Doc")
        )
    assert problem.groups == (None, "g", None, None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            '<!DOCTYPE gpx [<!ENTITY a "b">]><gpx><wpt lat="1" lon="&a;"/></gpx>',
            "declares entities",
        ),
        ('<!DOCTYPE kml [<!ENTITY a SYSTEM "stops">]><kml>&a;</kml>', "declares entities"),
        ("<gpx>" + "<a>" * 200 + "</a>", "nested too deep"),
        ('<gpx><trk><trkseg><trkpt lat="1" lon="2"/></trkseg></trk></gpx>', "a track's points"),
        (
            '<gpx><wpt lat="1" lon="2"/><wpt lat="1"/></gpx>',
            "row 2, column lon: the value is missing",
        ),
        (KML[:-30], "not valid XML"),
        (zipped("content.xml", ""), "is an OpenDocument file"),
        (zipped("stops.csv", "x,y"), "is a ZIP archive"),
    ],
    ids=range(8),
)
def test_what_is_wrong_is_named(read, content, message):
    with pytest.raises(mtsp.InputError, match=message):
        read(content)


@pytest.mark.parametrize(("encoding", "name"), [("Shift_JIS", "東京"), ("ISO-8859-1", "Köln")])
def test_the_declared_encoding_is_followed(read, encoding, name):
    points = f'<wpt lat="1" lon="2"><name>{name}</name></wpt><wpt lat="2" lon="2"/>'
    text = f'<?xml version="1.0" encoding="{encoding}"?><gpx>{points}</gpx>'
    assert read(text.encode(encoding)).names[0] == name
