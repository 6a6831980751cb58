"""The files that a run puts in its output folder."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING

from estimators.notices import Progress, no_progress, note
from fertility_atlas.export import tables
from fertility_atlas.results.result import Result
from fertility_atlas.runner import Runner

if TYPE_CHECKING:
    from fertility_atlas.figures.profile_page import Profiles

OURS = (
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
Files = dict[str, Callable[[], bytes]]


def _tables(result: Result) -> Files:
    frames = {name: make(result) for name, make in tables.CSV_FILES.items()}
    files: Files = {
        name: partial(tables.to_csv, own) for name, own in frames.items() if own is not None
    }
    return files | {"model.json": partial(tables.model_json, result)}


def _documents(result: Result, province: str | None) -> Files:
    """These take the drawing libraries, which are slow to load."""
    from fertility_atlas.export import content, gis, pictures, report, word, workbook
    from fertility_atlas.figures import layers, regions

    region = regions.region(result, province)
    said = cache(partial(content.report, result, region))
    files: Files = {
        "report.html": lambda: report.html(said()),
        "report.docx": lambda: word.docx(said()),
        "estimates.xlsx": partial(workbook.xlsx, result),
    }
    if result.geography:
        files["estimates.gpkg"] = partial(gis.geopackage, result)
        files["estimates.geojson"] = partial(gis.geojson, result)
        for kind in ("png", "svg"):
            files[f"map.{kind}"] = partial(
                pictures.map_picture, result, kind, look=layers.Look(region)
            )
    return files


def profiles_pdf(
    profiles: "Profiles", areas: Sequence[str], progress: Progress = no_progress
) -> bytes:
    from fertility_atlas.export.profiles import pdf

    return pdf(profiles, areas, progress)


def _profiles(result: Result, province: str | None, runner: Runner) -> Files:
    from fertility_atlas.figures import profile_page, regions

    areas = list(regions.region(result, province).rows(result.table).index)
    return {
        "profiles.pdf": lambda: profiles_pdf(
            profile_page.profiles_of(runner, result),
            areas,
            runner.progress(note("Drawing the profiles")),
        )
    }


def outputs(
    result: Result,
    tables_only: bool = False,
    province: str | None = None,
    profiles_by: Runner | None = None,
) -> Files:
    """Each file that this result has, by name, and how to make it.

    `province` limits the reports, maps and profiles. These need a runner, for a second indicator.
    """
    files = _tables(result) | ({} if tables_only else _documents(result, province))
    return files | (_profiles(result, province, profiles_by) if profiles_by else {})
