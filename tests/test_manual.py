"""The manual's examples run, and its lists are complete."""

import gzip
import re
import shutil
import tomllib

import pytest
from babel.messages.pofile import read_po

import fertility_atlas
from estimators.indicators import INDICATORS
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.export import output_files
from fertility_atlas.files import limits
from fertility_atlas.files.formats.opening import SUFFIXES
from fertility_atlas.results.quality_labels import FLAGS
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.settings.model import Model
from fertility_atlas.settings.report import Benchmark, Report
from fertility_atlas.settings.roles import ROLES
from fertility_atlas.settings.sources import Aggregate, Auxiliary, Boundaries, Derived
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.catalogue import LAYOUTS
from tests.helpers import ROOT, documented
from tests.surveys.simulated import (
    as_spss,
    bali,
    census,
    dhs,
    district_map,
    fixed_width,
    gps,
    mics,
    zipped_shapefile,
)

DOCS = (ROOT / "docs").resolve()
PAGES = sorted([*ROOT.glob("*.md"), *DOCS.rglob("*.md")])


def text_of(page):
    return (DOCS / page).read_text(encoding="utf-8")


def named_on(page):
    """Every word that the page sets as code, outside its blocks."""
    spans = re.findall("`([^`]+)`", re.sub("```.*?```", "", text_of(page), flags=re.DOTALL))
    return {*spans, *re.findall(r"\w+", " ".join(spans))}


@pytest.mark.slow
def test_the_example_analysis_runs_and_its_columns_are_explained(tmp_path, put):
    for path in EXAMPLES["survey"].files().values():
        shutil.copy(path, tmp_path)
    example, aggregates = documented("analyst/analysis-file.md", "toml")
    estimates = fertility_atlas.run(tmp_path / put(example, "analysis.toml"))
    assert estimates["estimate"].count() == 514
    by_class = {"p_very_low", "p_low", "p_medium", "p_high"}
    assert set(estimates) - named_on("analyst/outputs.md") == by_class
    villages = Auxiliary(file="villages.csv", **tomllib.loads(aggregates)["auxiliary"])
    assert villages.aggregate["unpowered_pct"].times == 100


@pytest.mark.slow
@pytest.mark.parametrize("position", range(4))
def test_each_recipe_runs(tmp_path, put, position):
    people, women = bali(), dhs()
    lines, codebook = fixed_width(census())
    files = [
        lambda: as_spss(people, tmp_path / "susenas.sav"),
        lambda: women.to_stata(tmp_path / "women.dta", write_index=False),
        lambda: [
            as_spss(rows, tmp_path / name)
            for rows, name in zip(mics(women), ("wm.sav", "bh.sav"), strict=True)
        ],
        lambda: [
            put(gzip.compress(lines.encode()), "ipumsi_00001.dat.gz"),
            put(codebook, "ipumsi_00001.xml"),
        ],
    ]
    files[position]()
    zipped_shapefile(gps(), tmp_path, "gps")
    put(district_map(), "districts.geojson")
    recipe = documented("analyst/recipes.md", "toml")[position]
    assert (
        fertility_atlas.run(tmp_path / put(recipe, "a.toml"))["estimate"].count()
        == (9, 4, 2, 9)[position]
    )


def test_every_key_flag_and_output_is_listed():
    tables = [Analysis, Model, Derived, Benchmark, Report]
    tables += [Survey, Auxiliary, Aggregate, Boundaries]
    keys = {key for table in tables for key in table.model_fields} - {"rounds"}  # [[survey]]
    assert keys - named_on("analyst/analysis-file.md") == set()
    assert set(INDICATORS) - named_on("analyst/analysis-file.md") == set()
    assert set(FLAGS) - named_on("analyst/results.md") == set()
    assert set(output_files.OUTPUT_NAMES) - named_on("analyst/outputs.md") == set()


def test_every_layout_format_and_limit_is_listed():
    assert {*LAYOUTS, *ROLES, *SUFFIXES} - named_on("analyst/data.md") - named_on(
        "analyst/surveys.md"
    ) == set()
    table = text_of("analyst/data.md").split("## Limits")[1]
    config = tomllib.loads((ROOT / ".streamlit/config.toml").read_text())
    assert f"| Upload | {config['server']['maxUploadSize']:,} MB" in table
    for name, limit in vars(limits).items():
        if name.isupper():
            assert f"| {limit // 10**6 if name.endswith('BYTES') else limit:,}" in table, name


def prose_of(page):
    return re.sub("```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links_on(page):
    """The file and the anchor of each link and picture, but for those to other sites."""
    addresses = re.findall(r"\]\(([^)]+)\)", re.sub("`[^`]+`", "", prose_of(page)))
    for address in addresses:
        if not re.match("[a-z]+:", address):
            file, _, anchor = address.partition("#")
            yield (page.parent / file if file else page).resolve(), anchor


def anchors_of(page):
    """As GitHub makes them from the headings."""
    headings = re.findall("^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_and_pictures_lead_somewhere(page):
    for target, anchor in links_on(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors_of(target), (target, anchor)


def test_the_index_lists_every_page():
    index = DOCS / "README.md"
    assert set(DOCS.rglob("*.md")) - {target for target, _ in links_on(index)} == {index}


def test_every_picture_is_shown_and_small():
    shown = {target for page in PAGES for target, _ in links_on(page)}
    pictures = set(DOCS.rglob("*.png"))
    assert pictures == {target for target in shown if target.suffix == ".png"}
    assert max(picture.stat().st_size for picture in pictures) < 100_000


def test_the_first_page_names_the_same_labels_as_the_screen_in_both_languages():
    english, indonesian = (
        re.findall(r"\*\*(.+?)\*\*", " ".join(text_of(f"analyst/{name}.md").split()))
        for name in ("susenas-to-brief", "susenas-ke-ringkasan")
    )
    indonesian.remove("Bahasa Indonesia")  # the switch, which an English reader does not need
    with (ROOT / "fertility_atlas/locale/id.po").open("rb") as file:
        catalogue = {entry.id.rstrip("."): entry.string.rstrip(".") for entry in read_po(file)}
    assert len(english) > 10
    assert [catalogue[label] for label in english] == indonesian
