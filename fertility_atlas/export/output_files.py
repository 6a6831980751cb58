"""The files that a run puts in its output folder."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from estimators.notices import Notice, Progress, no_progress, note
from fertility_atlas import i18n
from fertility_atlas.export import tables
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.settings.analysis import Analysis

if TYPE_CHECKING:
    from fertility_atlas.export.report.parts import ReportDocument
    from fertility_atlas.figures.profiles.profile_page import Profiles

# Every file that a run may write, and so may replace.
OUTPUT_NAMES = (
    *tables.CSV_FILES,
    "model.json",
    "report.html",
    "report.docx",
    "profiles.pdf",
    "estimates.xlsx",
    "estimates.gpkg",
    "estimates.geojson",
    "map.png",
    "map.svg",
)
FILES_WITH_TYPESET_NAMES = {"report.html", "profiles.pdf"}
Switch = Callable[[Analysis, str], Analysis]  # gives the analysis of another indicator
Files = dict[str, Callable[[], bytes]]  # how to make each file, by its name


def _csv_table(result: AnalysisResult, name: str) -> pd.DataFrame | None:
    """The table of a CSV file, or None if the result has no such table."""
    key, make = (name, i18n.language.get()), partial(tables.CSV_FILES[name], result)
    return result.cache.recall("csv", key, make, most=len(tables.CSV_FILES))


def csv(result: AnalysisResult, name: str) -> bytes:
    """One of the tables that the result has, without working out the others."""
    frame = _csv_table(result, name)
    assert frame is not None, name
    return tables.to_csv(frame)


def _table_files(result: AnalysisResult) -> Files:
    files: Files = {
        name: partial(csv, result, name)
        for name in tables.CSV_FILES
        if _csv_table(result, name) is not None
    }
    return files | {"model.json": partial(tables.model_json, result)}


def _other_indicators(
    result: AnalysisResult, runner: Runner | None, switch: Switch | None
) -> Callable[[], Sequence[AnalysisResult]]:
    """A function that gives the results for the other headline indicator.

    `switch` is asked at once, as it may read a page's state; the results wait until needed.
    """
    from fertility_atlas.figures.profiles import profile_page, profile_parts

    if runner is None:
        return lambda: ()
    analyses = profile_parts.headline_analyses(result.analysis)
    if switch:
        analyses = {key: switch(result.analysis, key) for key in analyses}
    return lambda: profile_page.profiles_of(runner, result, lambda _, key: analyses[key]).others


def documents(
    result: AnalysisResult, province: str | None, runner: Runner | None, switch: Switch | None
) -> Files:
    """The reports, workbook, GIS files and maps. They take libraries that are slow to load."""
    from fertility_atlas.export import gis, printed_maps, workbook
    from fertility_atlas.export.report import as_html, as_word
    from fertility_atlas.figures.maps import layers, regions

    region = regions.find_region(result, province)
    others = _other_indicators(result, runner, switch)

    def progress_of(doing: Notice) -> Progress:
        return runner.progress(doing) if runner else no_progress

    def report() -> "ReportDocument":
        return as_html.report_of(result, region, others(), progress_of)

    files: Files = {
        "report.html": lambda: as_html.html(report()),
        "report.docx": lambda: as_word.docx(report()),
        "estimates.xlsx": partial(workbook.xlsx, result),
    }
    if result.geography:
        files["estimates.gpkg"] = partial(gis.geopackage, result)
        files["estimates.geojson"] = partial(gis.geojson, result)
        for file_format in ("png", "svg"):
            files[f"map.{file_format}"] = partial(
                printed_maps.map_picture, result, file_format, choices=layers.MapChoices(region)
            )
    return files


def font_warnings(result: AnalysisResult) -> list[Notice]:
    """`fonts.font_warnings`, which loads Matplotlib only when it is called."""
    from fertility_atlas.export import fonts

    return fonts.font_warnings(result)


def profiles_pdf(
    profiles: "Profiles", areas: Sequence[str], progress: Progress = no_progress
) -> bytes:
    """A page for each area. Matplotlib is loaded only when this is called."""
    from fertility_atlas.export.profiles_pdf import pdf

    return pdf(profiles, areas, progress)


def _profile_files(result: AnalysisResult, province: str | None, runner: Runner) -> Files:
    from fertility_atlas.figures.maps import regions
    from fertility_atlas.figures.profiles import profile_page

    areas = list(regions.find_region(result, province).rows(result.table).index)
    return {
        "profiles.pdf": lambda: profiles_pdf(
            profile_page.profiles_of(runner, result),
            areas,
            runner.progress(note("Drawing the profiles")),
        )
    }


def outputs(
    result: AnalysisResult,
    tables_only: bool = False,
    province: str | None = None,
    profiles_by: Runner | None = None,
    runner: Runner | None = None,
    switch: Switch | None = None,
) -> Files:
    """Each file that this result has, by name, and how to make it.

    `province` limits the reports, maps and profiles. With `profiles_by` there are profiles. With
    either runner the reports have both TFR and AFR; `switch` makes the second one's analysis.
    """
    files = _table_files(result)
    if not tables_only:
        files |= documents(result, province, runner or profiles_by, switch)
    if profiles_by:
        files |= _profile_files(result, province, profiles_by)
    return files
