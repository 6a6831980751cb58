"""Follow the manual's first page in a browser, with simulated files, and save its pictures.

    python -m scripts.manual_pictures

It needs the packages of the tests, Chromium, and `pdftoppm` (Debian's poppler-utils).
"""

import io
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps
from playwright.sync_api import Browser, Locator, expect, sync_playwright

from fertility_atlas import i18n
from fertility_atlas.examples import susenas
from fertility_atlas.i18n import _
from tests.browser.driver import Analyst, launch, serving
from tests.surveys.simulated import as_spss, dhs, district_map, gps, truth, zipped_shapefile
from tests.ui import sources

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
PROVINCE, DISTRICT = "33", "Brebes"  # Jawa Tengah
CLUSTERS_A_DISTRICT = 70
SCREEN_WIDTH, SCREEN_HEIGHT = 1280, 800
COLOURS = 128


def simulated_susenas(folder: Path, year: int) -> Path:
    """One province's SPSS file. Its name makes every page say that the data is simulated."""
    clusters = CLUSTERS_A_DISTRICT * truth().districts.index.str.startswith(PROVINCE)
    level = 0.85 * np.exp(-0.02 * (year - 2020 - np.arange(15)))
    path = folder / f"simulated_susenas_{year}.sav"
    as_spss(susenas.households(truth(), 1, year, clusters, level), path)
    return path


def save(png: bytes, name: str, margin: int = 0) -> None:
    """With a frame. A `margin` replaces the picture's own white space."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    if margin:
        picture = picture.crop(ImageOps.invert(picture).getbbox())
    picture = ImageOps.expand(ImageOps.expand(picture, margin, "white"), 1, "darkgrey")
    # Unlike the default method, this one keeps colours that cover few pixels, such as a legend's.
    picture = picture.quantize(
        COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE
    )
    picture.save(PICTURES / f"{name}.png", optimize=True)


def screenshot(analyst: Analyst, name: str, height: int = SCREEN_HEIGHT) -> None:
    """The top of the page."""
    if errors := analyst.errors():
        raise SystemExit(f"{name}: {errors}")
    analyst.page.mouse.move(0, 0)
    analyst.main.evaluate("page => page.scrollTo(0, 0)")
    png = analyst.page.screenshot(clip={"x": 0, "y": 0, "width": SCREEN_WIDTH, "height": height})
    save(png, name)


def close_up(element: Locator, name: str) -> None:
    element.page.mouse.move(0, 0)
    save(element.screenshot(), name, margin=14)


def account_of_the_survey(analyst: Analyst) -> Locator:
    """The Data page's words on what it read, without the chart beside them."""
    column = analyst.main.get_by_test_id("stColumn")
    return column.filter(has_text=_("Is anybody, or any birth, missing?")).last


def first_page(browser: Browser, report: Path, name: str) -> None:
    page = browser.new_page()
    page.goto(report.as_uri())
    pdf = page.pdf(prefer_css_page_size=True, print_background=True, page_ranges="1")
    page.close()
    command = ["pdftoppm", "-png", "-r", "90", "-singlefile", "-"]
    save(subprocess.run(command, input=pdf, capture_output=True, check=True).stdout, name)


def from_file_to_brief(analyst: Analyst, browser: Browser, survey: Path, language: str) -> None:
    i18n.language.set(language)
    analyst.click(i18n.LANGUAGES[language]).go(_("Data")).upload("survey", survey)
    close_up(account_of_the_survey(analyst), f"data-{language}")
    analyst.go(_("Map")).choose(_("Find an area by name"), DISTRICT)
    expect(analyst.main.get_by_text(_("Open its profile"))).to_be_visible()
    screenshot(analyst, f"map-{language}")
    analyst.go(_("Export"))
    screenshot(analyst, f"export-{language}", height=415)
    first_page(browser, analyst.download(_("Report (HTML)"), survey.parent), f"brief-{language}")


def profile_and_trend(analyst: Analyst, second_round: Path) -> None:
    screenshot(analyst.go("District"), "district", height=610)
    screenshot(analyst.go("Data").upload("round", second_round).go("Trends"), "trends", height=775)


def three_sources(analyst: Analyst, folder: Path) -> None:
    analyst.go("Data")
    files = (("survey", sources.SURVEY), ("round", sources.OFFICIAL), ("round", sources.REGISTER))
    for box, name in files:
        path = folder / name
        sources.table(name).to_csv(path, index=False)
        analyst.upload(box, path)
    row = analyst.main.get_by_test_id("stHorizontalBlock")
    close_up(row.filter(has_text="Which source sets the level?").last, "sources")


def dhs_with_its_gps_file(analyst: Analyst, folder: Path) -> None:
    women, boundaries = folder / "simulated_women.dta", folder / "simulated_districts.geojson"
    rows = dhs(count=2400)
    rows.assign(v000="XX7", v024=np.where(rows["v021"] > 12, 2, 1)).to_stata(
        women, write_index=False
    )
    boundaries.write_text(district_map())
    points = folder / zipped_shapefile(gps(), folder, "simulated_gps")
    analyst.go("Data").upload("survey", women).upload("survey", points)
    close_up(account_of_the_survey(analyst.upload("districts", boundaries)), "dhs")


def main() -> None:
    PICTURES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary, sync_playwright() as playwright:
        folder, browser = Path(temporary), launch(playwright)
        survey = simulated_susenas(folder, 2020)
        with serving(folder) as server:

            def new_visitor() -> Analyst:
                for context in browser.contexts:
                    context.close()
                return Analyst(browser, server.url, height=SCREEN_HEIGHT).settle()

            from_file_to_brief(new_visitor(), browser, survey, "id")
            analyst = new_visitor()
            from_file_to_brief(analyst, browser, survey, "en")
            profile_and_trend(analyst, simulated_susenas(folder, 2024))
            three_sources(new_visitor(), folder)
            dhs_with_its_gps_file(new_visitor(), folder)
        browser.close()


if __name__ == "__main__":
    main()
