"""profiles.pdf: one A4 page for each district."""

from collections.abc import Iterator, Sequence

from estimators.excerpts import excerpt
from estimators.notices import Progress, no_progress
from fertility_atlas.export import painting, provenance
from fertility_atlas.export.painting import PAGE_WIDTH
from fertility_atlas.export.printed_maps import printed_credit
from fertility_atlas.figures import drawing, labels, style
from fertility_atlas.figures.drawing import Drawing, in_rows, paragraph, stacked
from fertility_atlas.figures.profiles import profile_parts
from fertility_atlas.figures.profiles.profile_page import TILE_WIDTH, Profiles, Tile
from fertility_atlas.i18n import _
from fertility_atlas.results.result import AnalysisResult

_LONGEST_NAME = 120  # letters


def _heading(result: AnalysisResult, area: str) -> Drawing:
    row = result.table.loc[area]
    about = [provenance.subject_in(row["province"], result), labels.estimator(result)]
    lines = [
        paragraph(excerpt(row["name"], _LONGEST_NAME), PAGE_WIDTH, 30, bold=True),
        paragraph(" · ".join(filter(None, about)), PAGE_WIDTH, 14, style.MUTED),
    ]
    if result.analysis.simulated:
        notice = provenance.simulated_notice()
        lines.append(paragraph(notice, PAGE_WIDTH, 14, style.ALERT, bold=True))
    if warnings := labels.level_warnings(result):
        lines.append(paragraph(" ".join(warnings), PAGE_WIDTH, 14, style.ALERT))
    return stacked(lines, gap=1)


def _tile_drawing(tile: Tile) -> Drawing:
    parts = [paragraph(tile.title, TILE_WIDTH, 14, bold=True), tile.drawing]
    if tile.caption:
        parts.append(paragraph(tile.caption, TILE_WIDTH, 12))
    return stacked(parts, gap=6)


def _small_print(result: AnalysisResult) -> Drawing:
    notes = []
    if count := len(result.warnings):
        notes.append(_("The analysis has {count:warning|warnings}: see its report.", count=count))
    notes.append(profile_parts.interval_note(result))
    if result.geography:
        notes.append(printed_credit(result))
    notes.append(provenance.made_by())
    return paragraph(" ".join(notes), PAGE_WIDTH, 11, style.MUTED)


def page(profiles: Profiles, area: str) -> Drawing:
    """One area's page: its name, its sentences, its tiles two to a row, and the small print."""
    rule = Drawing(PAGE_WIDTH, 1, [drawing.line([0, PAGE_WIDTH], [0, 0], style.MODEL, 1.2)])
    sentences = [paragraph(sentence, PAGE_WIDTH, 15) for sentence in profiles.sentences(area)]
    tiles = [_tile_drawing(tile) for tile in profiles.tiles(area)]
    return stacked(
        [
            _heading(profiles.result, area),
            rule,
            stacked(sentences, gap=7),
            in_rows(tiles, PAGE_WIDTH, gap=PAGE_WIDTH - 2 * TILE_WIDTH, leading=16),
            _small_print(profiles.result),
        ],
        gap=14,
    )


def pdf(profiles: Profiles, areas: Sequence[str], progress: Progress = no_progress) -> bytes:
    def pages() -> Iterator[Drawing]:
        for done, area in enumerate(areas):
            progress(done / len(areas))
            yield page(profiles, area)

    return painting.pdf(pages(), provenance.subject(profiles.result))
