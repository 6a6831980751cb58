"""A map for print: its panels with a title, a legend and its source, as PNG or SVG."""

from estimators.excerpts import excerpt
from fertility_atlas.export import painting, provenance
from fertility_atlas.export.painting import PAGE_WIDTH, PRINT_DPI
from fertility_atlas.figures import labels, style
from fertility_atlas.figures.drawing import Drawing, Inset, centred, in_rows, paragraph, stacked
from fertility_atlas.figures.maps import layers, map_drawing, regions
from fertility_atlas.figures.maps.layers import MapChoices
from fertility_atlas.figures.maps.map_description import MapView, Panel
from fertility_atlas.figures.maps.regions import Region, Sheet
from fertility_atlas.i18n import _
from fertility_atlas.results.result import AnalysisResult

WIDE_MAP = 2  # width over height
NAME_SIZE = 11  # of the type that names areas
_WIDEST_SIDE_BY_SIDE = 1.3  # width over height; the panels of a wider map are stacked
_MARGIN = 4
_WIDTH = PAGE_WIDTH - 2 * _MARGIN
_LONGEST_CREDIT = 400  # letters


def printed_credit(result: AnalysisResult) -> str:
    """The sources of a map, cut short so that a long text of the user's cannot fill the page."""
    return excerpt(layers.credit(result), _LONGEST_CREDIT)


def _sheet(result: AnalysisResult, region: Region, panel_count: int, titled: bool) -> Sheet:
    # A wide map needs less than either height, so one layout serves it with a title or without.
    height = 480 if titled or regions.aspect(result, region) > WIDE_MAP else 410
    sheet = map_drawing.panel_sheet(result, region, 1, (_WIDTH, height), NAME_SIZE)
    if panel_count == 1:
        return sheet
    left, top, right, bottom = sheet.bounds
    if right - left < _WIDEST_SIDE_BY_SIDE * (bottom - top):
        return map_drawing.panel_sheet(result, region, panel_count, (_WIDTH, 480), NAME_SIZE)
    return map_drawing.panel_sheet(result, region, 1, (_WIDTH, 760 // panel_count), NAME_SIZE)


def _titled_panel(view: MapView, panel: Panel, sheet: Sheet) -> Drawing:
    width = sheet.outlines.width
    land = centred(map_drawing.panel_drawing(view, panel, sheet), width)
    return stacked([paragraph(panel.title, width, 13, bold=True), land]) if panel.title else land


def _heading(result: AnalysisResult, view: MapView, region: Region) -> list[Drawing]:
    if view.register:
        measure, subject = _("Completeness of the register"), view.register.files
    else:
        measure, subject = _(result.indicator.name), provenance.subject(result)
    title = ", ".join(filter(None, [region.name, subject]))
    heading = [paragraph(f"{measure}: {title}", _WIDTH, 17, bold=True)]
    if warnings := labels.level_warnings(result):  # a printed map travels without its report
        heading.append(paragraph(" ".join(warnings), _WIDTH, 12, style.ALERT))
    return heading


def view_page(result: AnalysisResult, view: MapView, region: Region, titled: bool) -> Drawing:
    """A view of the map as wide as the page, with its legend and source.

    With no title, what it shows is said above it, or it could be taken for the next map's heading.
    """
    sheet = _sheet(result, region, len(view.panels), titled)
    panels = in_rows([_titled_panel(view, panel, sheet) for panel in view.panels], _WIDTH, 8)
    subject = paragraph(view.title, _WIDTH, 12.5, bold=True)
    upper = [*_heading(result, view, region), panels, subject] if titled else [subject, panels]
    page = stacked(
        [
            *upper,
            in_rows(map_drawing.legend(view, sheet, 12), _WIDTH, 12),
            paragraph(f"{map_drawing.notes(view, sheet)} {printed_credit(result)}", _WIDTH, 11),
        ],
        gap=6,
    )
    return Drawing(PAGE_WIDTH, page.height + 2 * _MARGIN, [Inset(page, _MARGIN, _MARGIN)])


def map_page(result: AnalysisResult, key: str, choices: MapChoices) -> Drawing:
    """One of the maps that the result offers, with its title."""
    view = layers.offered_maps(result)[key].make(choices)
    return view_page(result, view, choices.region, titled=True)


def map_picture(
    result: AnalysisResult,
    file_format: str,
    key: str = "categories",
    choices: MapChoices | None = None,
    dpi: int = PRINT_DPI,
) -> bytes:
    """A map's page as a "png" or "svg" file; by default that of the whole result."""
    page = map_page(result, key, choices or MapChoices(regions.find_region(result)))
    return painting.picture(page, file_format, dpi)
