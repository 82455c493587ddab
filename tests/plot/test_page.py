"""The page, in Chromium."""

import html
import json
import re
import shutil
import subprocess
from urllib.parse import unquote

import pytest

import mtsp_gpu as mtsp
from tests.io.writers.test_day import DAY, PLAN
from tests.io.writers.test_writers import NAMES
from tests.oracle import CROSS

PROBLEM = mtsp.Problem(
    CROSS,
    names=NAMES,
    speed=0.5,
    service=15,
    salesman_names=["<b>Ann", "Bo"],
    distance_unit="km",
    time_unit="min",
)
USE_THE_PAGE = """<script>
const seen = {}, [ann, bo] = data.routes;
const cells = (line) => [...line.cells].map((cell) => cell.textContent);
const at = new DOMPoint(...data.points[1]).matrixTransform(map.getScreenCTM());
const there = {clientX: at.x, clientY: at.y};
seen.map = map.getBoundingClientRect().width / innerWidth;
seen.overflows = document.documentElement.scrollWidth > innerWidth;
seen.summary = find("summary").textContent;
seen.scale = parseFloat(find("#scale").style.width) / parseFloat(find("#scale").textContent);
seen.tenKm = at.x - new DOMPoint(...data.points[0]).matrixTransform(map.getScreenCTM()).x;
seen.arrows = ann.arrows.getAttribute("d").split("M").length - 1;
map.dispatchEvent(new PointerEvent("pointermove", there));
seen.tip = tip.textContent;
map.dispatchEvent(new MouseEvent("click", there));
seen.chosen = [ann.details.open, ...cells(find(".chosen"))];
bo.lines[1].click();
seen.ring = [+ring.getAttribute("cx"), +ring.getAttribute("cy")].join() === data.points[3].join();
const before = view[2];
map.dispatchEvent(new WheelEvent("wheel", {deltaY: -1}));
ann.box.click();
const shown = [ann, bo].map((route) => route.group.style.display);
seen.rest = [view[2] < before, ...shown, document.images.length];
top.postMessage(JSON.stringify(seen), "*");
</script>"""

READ_THE_DAY = """<script>
const [route] = data.routes, seen = {};
route.details.open = true;
const name = document.createRange();
name.selectNodeContents(route.lines[3].cells[1]);
seen.linesOfName = name.getClientRects().length;
seen.overflows = find("aside").scrollWidth > find("aside").clientWidth;
seen.labels = route.lines.map((line) => line.cells[0].textContent);
seen.school = route.lines[3].textContent;
seen.links = [...route.lines[1].querySelectorAll("a")].map((link) => link.href);
const wide = (kind) => find(`summary .${kind}`).getBoundingClientRect().width;
seen.waitPerReload = wide("wait") / wide("reload");
seen.leftOut = find(".left-out").textContent;
top.postMessage(JSON.stringify(seen), "*");
</script>"""


@pytest.fixture
def page(tmp_path):
    mtsp.evaluate(PROBLEM, [[2, 1], [3, 4]]).plot(tmp_path / "a.html")
    return tmp_path / "a.html"


def browse(path, *flags):
    browser = shutil.which("chromium") or pytest.skip("needs Chromium")
    usual = ["--headless", "--no-sandbox", "--disable-background-networking"]
    usual += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={path.parent}"]
    command = [browser, *usual, *flags, path.as_uri()]
    return subprocess.run(command, capture_output=True, text=True, timeout=120).stdout


def seen_by(script, page, width):
    # A browser's window cannot be as narrow as a phone, and a frame can.
    inner = html.escape(page.read_text() + script)
    page.write_text(
        f'<title></title><iframe width={width} height=700 srcdoc="{inner}"></iframe>'
        "<script>onmessage = (e) => document.title = encodeURIComponent(e.data)</script>"
    )
    dom = browse(page, "--virtual-time-budget=2000", "--dump-dom")
    return json.loads(unquote(dom.split("<title>")[1].split("</title>")[0]))


def test_it_needs_no_network(page):
    text = page.read_text()
    assert "default-src 'none'" in text
    # These two are followed only when a driver taps a link.
    assert re.findall(r"https?://([\w.]+)", text) == ["maps.apple.com", "www.google.com"]


@pytest.mark.slow
@pytest.mark.parametrize(("width", "share"), [(1280, 0.6), (375, 0.99)])
def test_it_works_at_this_width(page, width, share):
    seen = seen_by(USE_THE_PAGE, page, width)
    assert (seen["map"] > share, seen["overflows"]) == (True, False)
    assert seen["summary"] == "<b>Ann: 2 stops, 1 h 38 min, 34.1 km"
    assert (seen["scale"] * 10, seen["arrows"]) == (pytest.approx(seen["tenKm"], rel=1e-3), 3)
    assert seen["tip"].startswith(NAMES[1])
    assert seen["chosen"] == [True, "2", NAMES[1], "14.1 km", "1 h 03 min", "10, 0"]
    assert (seen["ring"], seen["rest"]) == (True, [True, "none", "", 0])


@pytest.mark.slow
def test_each_route_is_printed_on_a_sheet_of_its_own(page):
    browse(page, f"--print-to-pdf={page.with_suffix('.pdf')}")
    assert len(re.findall(rb"/Type /Page\b", page.with_suffix(".pdf").read_bytes())) == 2


@pytest.mark.slow
def test_a_driver_finds_his_day_on_a_phone(tmp_path):
    names = ["home", "bakery", "Grundschulverwaltungsgebäude", "farm"]
    mtsp.evaluate(DAY.replace(names=names), PLAN).plot(tmp_path / "a.html")
    seen = seen_by(READ_THE_DAY, tmp_path / "a.html", 375)
    assert (seen["linesOfName"], seen["overflows"]) == (1, False)
    assert seen["labels"] == ["Start", "1", "Reload", "2", "End"]
    assert "09:00window 09:20 to 10:00 · wait 20 min · leave 09:25 · deliver 4" in seen["school"]
    assert "load 0 of 5 Order: B250.20000, 8.00000" in seen["school"]
    assert (seen["links"][0], seen["links"][1][-17:]) == ("tel:0301234", "=50.10000,8.00000")
    assert seen["waitPerReload"] == pytest.approx(20 / 15, rel=0.01)
    assert seen["leftOut"].startswith("Left out: 1 stopfarmprize 1")
