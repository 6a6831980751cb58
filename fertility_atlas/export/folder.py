"""The files that a run puts in its output folder."""

from collections.abc import Callable

from fertility_atlas.export import tables
from fertility_atlas.results.result import Result

TABLES = ("estimates.csv", "model.json", "auxiliary.csv")
OURS = (
    *TABLES,
    "age_rates.csv",
    "yearly_rates.csv",
    "report.html",
    "estimates.xlsx",
    "estimates.gpkg",
    "estimates.geojson",
    "map.png",
    "map.svg",
)


def outputs(result: Result, tables_only: bool = False) -> dict[str, Callable[[], bytes]]:
    """Each file that this result has, by name, and how to make it."""
    files = {
        "estimates.csv": lambda: tables.to_csv(tables.estimates(result)),
        "model.json": lambda: tables.model_json(result),
        "auxiliary.csv": lambda: tables.to_csv(tables.auxiliary(result)),
    }
    if tables_only:
        return files
    from fertility_atlas.export import gis, pictures, report, workbook

    if (by_age := tables.age_rates(result)) is not None:
        files["age_rates.csv"] = lambda: tables.to_csv(by_age)
    if "years" in result.tables:
        files["yearly_rates.csv"] = lambda: tables.to_csv(tables.yearly_rates(result))
    files["report.html"] = lambda: report.html(result)
    files["estimates.xlsx"] = lambda: workbook.xlsx(result)
    if result.geography:
        files["estimates.gpkg"] = lambda: gis.geopackage(result)
        files["estimates.geojson"] = lambda: gis.geojson(result)
        files["map.png"] = lambda: pictures.map_picture(result, "png")
        files["map.svg"] = lambda: pictures.map_picture(result, "svg")
    return files
