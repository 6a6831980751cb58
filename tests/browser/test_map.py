from itertools import combinations
from urllib.parse import parse_qsl, urlsplit

import docx
import pytest
from playwright.sync_api import expect

LAPTOP, PHONE = {"width": 1280, "height": 720}, {"width": 390, "height": 800}


@pytest.fixture
def analyst(server, visit):
    """On a laptop, with the national survey's map open."""
    visitor = visit(server, "data")
    visitor.page.set_default_timeout(180_000)  # the first to open it simulates and fits the survey
    visitor.choose("Or open an example", "Simulated national")
    visitor.page.set_viewport_size(LAPTOP)
    return visitor.go("Map")


def address(analyst):
    return dict(parse_qsl(urlsplit(analyst.page.url).query))


def boxes(analyst, selector):
    return analyst.page.locator(selector).evaluate_all(
        "all => all.map(element => element.getBoundingClientRect().toJSON())"
    )


def assert_on_first_screen(analyst):
    first_screen = boxes(
        analyst, "h1, .atlas-legend, .atlas-map [data-area], .atlas-note, .atlas-side *"
    )
    assert min(box["top"] for box in first_screen) >= 0
    assert max(box["bottom"] for box in first_screen) <= LAPTOP["height"]
    assert max(box["right"] for box in first_screen) <= LAPTOP["width"]


def test_the_whole_map_fits_the_first_screen_and_no_names_collide(analyst):
    assert_on_first_screen(analyst)
    analyst.click("Bahasa Indonesia").click("ASFR 15-19")
    assert_on_first_screen(analyst)
    for province, count in (("Jawa Tengah", 35), ("DKI Jakarta", 6), ("Sulawesi Selatan", 24)):
        assert_on_first_screen(analyst.choose("Perbesar", province))
        names = boxes(analyst, ".atlas-map text")
        assert len(names) >= count
        for one, other in combinations(names, 2):
            across = min(one["right"], other["right"]) - max(one["left"], other["left"])
            # A line's box is taller than its letters.
            assert across <= 0 or abs(one["top"] - other["top"]) > 0.65 * one["height"]


def test_every_city_can_be_clicked_and_is_then_shown_beside_the_map(analyst):
    hit = analyst.page.evaluate("""() => [...document.querySelectorAll(".atlas-map [data-area]")]
        .filter(shape => shape.dataset.area[2] == "7")
        .filter(shape => {
            const box = shape.getBoundingClientRect();
            let points = 0;
            for (let x = box.left; x < box.right; x++) for (let y = box.top; y < box.bottom; y++)
                points += document.elementFromPoint(x, y) == shape;
            return points >= 12;
        }).map(shape => shape.dataset.area)""")
    assert len(set(hit)) == 98
    circle = analyst.page.locator('.atlas-map [data-area="3173"]').last
    circle.hover()
    for words in ("Kota Jakarta Pusat", "95% interval", "RSE"):
        expect(analyst.page.locator(".atlas-tip").first).to_contain_text(words)
    circle.click()
    expect(analyst.page.locator(".atlas-side h2")).to_have_text("Kota Jakarta Pusat")
    assert_on_first_screen(analyst.settle())
    analyst.main.get_by_role("button", name="Open its profile").click()
    expect(analyst.main.get_by_role("heading", name="Jakarta Pusat, DKI Jakarta")).to_be_visible()
    for name in ("TFR", "AFR"):
        expect(analyst.main).to_contain_text(f"{name} in Kota Jakarta Pusat is")


def test_the_address_follows_the_view_and_the_view_the_address(analyst, server, visit):
    analyst.choose("Find an area", "Kota Ambon").click("AFR")
    assert (
        address(analyst).items()
        >= {"province": "Maluku", "district": "8171", "indicator": "afr"}.items()
    )
    analyst.page.go_back()
    expect(analyst.page.locator(".atlas-side").first).to_contain_text("children per woman")
    linked = visit(server, "?district=5317&province=Nowhere&indicator=x&year=y")
    assert (linked.page.locator(".atlas-side h2").inner_text(), linked.errors()) == (
        "Sumba Barat Daya",
        [],
    )


def test_the_direct_map_stands_beside_the_models_and_under_it_on_a_phone(analyst):
    analyst.choose("Zoom to", "Jawa Tengah").click("Direct map")
    model, direct = boxes(analyst, ".atlas-map figure")
    assert (model["right"] <= direct["left"], len(boxes(analyst, ".atlas-legend"))) == (True, 1)
    assert_on_first_screen(analyst)
    analyst.page.set_viewport_size(PHONE)
    expect(analyst.page.locator(".atlas-side").first).to_contain_text("Highest")
    model, direct = boxes(analyst.settle(), ".atlas-map figure")
    assert model["bottom"] <= direct["top"]
    assert 300 < direct["width"] < direct["right"] <= PHONE["width"]


def test_an_indicators_settings_come_back_with_it(analyst):
    analyst.click("Bands and target").type("Target", "2.5").click("AFR")
    assert "above the threshold of 30 per 1,000 in" in analyst.text()
    assert all(
        words in analyst.click("TFR").text()
        for words in ("above the target (2.5) in", "Births a year")
    )


def test_profiles_and_the_word_report_of_one_province(analyst, tmp_path):
    analyst.go("Export").choose("Limit the report", "DI Yogyakarta").click("Draw 5 pages")
    assert b"/Count 5" in analyst.download("Profiles (PDF)", tmp_path).read_bytes()
    report = docx.Document(analyst.download("Report (Word)", tmp_path))
    assert "DI Yogyakarta" in report.paragraphs[0].text
