"""The report in a real browser. These tests skip where there is no Chromium."""

import shutil
from xml.etree import ElementTree

import pytest

import rnagpb
from rnagpb.api.reporting import report_content, write_report
from rnagpb.rna.structure import parse_dot_bracket

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no Chromium")

HOSTILE = '</script><b>"$a_{$'
VIEWS = ("structure", "dots", "arcs", "conformers", "angles")


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    """The page has 500 records: a hairpin, two strands, one of 3,000 nt, and copies of the first."""
    hairpin = rnagpb.predict(
        rnagpb.Record(HOSTILE, "GGCACUUCGGUGCC", description="<!--<script>"), first_residue=11
    )
    long = rnagpb.Record(
        "long", "GGGAAAACCC" * 300, parse_dot_bracket("(((....)))" * 300), conformers=("1a",) * 3000
    )
    contents = [report_content(source, False, {}) for source in (hairpin, "GGGAGC&GCUCCC", long)]
    contents += [contents[0] | {"id": f"copy{number}"} for number in range(497)]
    path = tmp_path_factory.mktemp("page") / "report.html"
    write_report(contents, path, "<i>title")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM)
        tab = browser.new_context(offline=True, permissions=["clipboard-read", "clipboard-write"]).new_page()
        faults = []
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("console", lambda message: faults.append(message.text))
        tab.on(
            "request",
            lambda request: request.url.startswith(("file:", "blob:")) or faults.append(request.url),
        )
        tab.goto(path.as_uri())
        yield tab
        browser.close()
    assert faults == []


@pytest.fixture
def page(tab):
    tab.set_viewport_size({"width": 1300, "height": 900})
    tab.fill("#search", "")
    tab.click("#records button >> nth=0")
    return tab


def lit(page, view):
    return page.eval_on_selector_all(f"#{view} [data-lit]", "all => all.map(each => +each.dataset.lit)")


def test_users_text_stays_text(page):
    assert page.inner_text("#name") == HOSTILE and page.title() == "<i>title"
    assert "<!--<script>" in page.inner_text("#summary") and page.locator("b, i").count() == 0


@pytest.mark.parametrize("view", VIEWS)
def test_pointing_lights_the_base_and_its_partner_in_every_view(page, view):
    page.hover(f'#{view} [data-position="2"]', force=True)
    assert [lit(page, each) for each in VIEWS] == [[2, 11]] * 5
    assert page.inner_text("#pointed").startswith("C13 pairs with G22")


def test_the_keyboard_steps_jumps_and_changes_the_record(page):
    page.focus("#arcs .view")
    for key in ("Home", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    assert lit(page, "structure") == [12, 1]
    page.focus("#search")
    for key in ("Tab", "ArrowDown"):
        page.keyboard.press(key)
    assert page.inner_text("#brackets") == "((((((&))))))"


def test_search_by_id_and_by_sequence(page):
    for words, found in (("COPY49", "8 of 500"), ("gggagc", "1 of 500"), ("none", "0 of 500")):
        page.fill("#search", words)
        assert page.inner_text("#found") == f"{found} records"


def test_a_long_record_gets_its_letters_by_zooming(page):
    page.fill("#search", "long")
    page.keyboard.press("Enter")
    assert page.locator("#structure circle[data-position]").count() == 3000
    assert page.locator("#arcs [data-position]").count() == 0 and page.is_hidden("#angles")
    page.focus("#arcs .view")
    for key in ("End", *"+" * 8):
        page.keyboard.press(key)
    assert page.is_visible('#conformers [data-position="2999"]')
    page.click("#arcs [data-action=reset]")
    assert page.locator("#arcs [data-position]").count() == 0


def test_copying_and_downloads(page):
    page.click("#copy")
    assert page.evaluate("navigator.clipboard.readText()") == "(((((....)))))"
    with page.expect_download() as table:
        page.click("#table")
    assert table.value.path().read_text().count("\n") == 15 and "/" not in table.value.suggested_filename
    with page.expect_download() as picture:
        page.click("#structure [data-action=save]")
    root = ElementTree.parse(picture.value.path()).getroot()
    assert root.tag == "{http://www.w3.org/2000/svg}svg" and "GGCACUUCGGUGCC" in "".join(root.itertext())


def test_a_narrow_screen_does_not_scroll_sideways(page):
    page.set_viewport_size({"width": 360, "height": 640})
    page.wait_for_function("document.querySelector('#arcs svg').clientWidth < 360")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
