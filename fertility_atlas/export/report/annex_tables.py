"""The annex's long tables of areas, cut and narrowed to fit its pages."""

from dataclasses import replace

from estimators.indicators import TFR
from fertility_atlas.export import provenance
from fertility_atlas.export.report.parts import Section
from fertility_atlas.figures import labels
from fertility_atlas.figures.maps.regions import Region
from fertility_atlas.figures.tables import readable_tables
from fertility_atlas.figures.tables.readable_tables import ReadableTable, heading
from fertility_atlas.i18n import _
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.text.wording import REPLACEMENT, rounded_births

PRIORITY_ROWS = 25
MOST_ROWS = 1000
_COLUMNS_OF_ALL_AREAS = (
    "area",
    "name",
    "province",
    "status",
    "direct",
    "direct_rse",
    "estimate",
    "lower",
    "upper",
    "rse",
    "reliability",
    "category",
    "M",
    "m",
)


def first_rows(result: AnalysisResult, table: ReadableTable, count: int) -> ReadableTable:
    """The first rows, with each interval in one column so that a row fits the page."""
    frame, decimals = table.frame.head(count).copy(), dict(table.decimals)
    cells = ReadableTable(frame, decimals).as_text()
    for prefix, name in {"": _("95% interval"), "rank_": _("Possible rank")}.items():
        lower, upper = heading(f"{prefix}lower"), heading(f"{prefix}upper")
        if lower in frame:
            has_upper = frame.pop(upper).notna()
            frame[lower] = cells[lower].mask(has_upper, cells[lower] + "–" + cells[upper])
            frame = frame.rename(columns={lower: name})
            del decimals[lower], decimals[upper]
    chance, births = labels.chance_above(result), heading("expected_births")
    if chance in frame:
        frame[chance] = frame[chance].map(labels.chance_text)
        del decimals[chance]
    if births in frame:
        frame[births] = frame[births].map(rounded_births)
    return ReadableTable(frame, decimals)


def _lowest_rows(
    result: AnalysisResult, region: Region, priority: ReadableTable
) -> list[ReadableTable]:
    """The other end of a list that is cut short, where some TFR is below replacement."""
    if result.indicator is not TFR or heading("rank") not in priority.frame:
        return []
    rows = priority.frame.dropna(subset=heading("rank")).iloc[::-1]
    left_out = len(rows) - PRIORITY_ROWS
    if left_out <= 0 or region.rows(result.table)["estimate"].min() >= REPLACEMENT:
        return []
    return [first_rows(result, replace(priority, frame=rows), min(left_out, PRIORITY_ROWS))]


def priority_sections(result: AnalysisResult, region: Region) -> list[Section]:
    """The areas with the highest rates, and those with the lowest. One area makes no list."""
    rows = region.rows(result.table)
    if len(rows) <= 1:
        return []
    has_provinces = rows["province"].nunique() > 1
    columns = [name for name in readable_tables.PRIORITY if has_provinces or name != "province"]
    priority = readable_tables.estimates(result, columns, region.province_filter)
    return [
        Section(
            _("Priority list"),
            text=provenance.reading_notes(result),
            tables=[first_rows(result, priority, PRIORITY_ROWS)],
        ),
        Section(_("Priority list, lowest first"), tables=_lowest_rows(result, region, priority)),
    ]


def all_areas_section(result: AnalysisResult, region: Region) -> Section:
    """Every area in the order of its code, to be looked up; or the highest, if there are many."""
    rows = region.rows(result.table)
    is_shown = {
        # Only official figures, which have few columns, leave room for the province.
        "province": result.is_official and rows["province"].nunique() > 1,
        "status": (rows["status"] != "sampled").any(),
    }
    columns = [name for name in _COLUMNS_OF_ALL_AREAS if is_shown.get(name, True)]
    table = readable_tables.estimates(result, columns, region.province_filter)
    text = []
    if len(rows) > MOST_ROWS:
        text.append(
            _("Only the {count} highest are shown. estimates.xlsx has every area.", count=MOST_ROWS)
        )
    elif heading("area") in table.frame:
        table = replace(table, frame=table.frame.sort_values(heading("area")))
    title = region.name or _("All areas")
    return Section(title, text=text, tables=[first_rows(result, table, MOST_ROWS)])
