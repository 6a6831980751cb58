"""profiles.pdf: one A4 page for each district."""

from collections.abc import Iterator, Sequence

from estimators.notices import Progress, no_progress
from fertility_atlas.export import pictures, provenance
from fertility_atlas.export.pictures import PAGE_WIDTH
from fertility_atlas.figures import drawing, labels, style
from fertility_atlas.figures.drawing import Drawing, in_rows, paragraph, stacked
from fertility_atlas.figures.maps import layers
from fertility_atlas.figures.profiles import profile_parts
from fertility_atlas.figures.profiles.profile_page import TILE_WIDTH, Profiles
from fertility_atlas.i18n import _


def page(profiles: Profiles, area: str) -> Drawing:
    result, row = profiles.result, profiles.result.table.loc[area]
    about = [provenance.subject_in(row["province"], result), labels.method(result)]
    heading = [
        paragraph(row["name"][:120], PAGE_WIDTH, 30, bold=True),
        paragraph(" · ".join(filter(None, about)), PAGE_WIDTH, 14, style.MUTED),
    ]
    if result.analysis.simulated:
        heading.append(
            paragraph(provenance.simulated_notice(), PAGE_WIDTH, 14, style.ALERT, bold=True)
        )
    if doubts := labels.level_warnings(result):
        heading.append(paragraph(" ".join(doubts), PAGE_WIDTH, 14, style.ALERT))
    tiles = [
        stacked(
            [
                paragraph(tile.title, TILE_WIDTH, 14, bold=True),
                tile.drawing,
                *[paragraph(tile.caption, TILE_WIDTH, 12)] * bool(tile.caption),
            ],
            gap=6,
        )
        for tile in profiles.tiles(area)
    ]
    notes = [
        profile_parts.interval_note(result),
        layers.credit(result)[:400] if result.geography else "",
        provenance.made_by(),
    ]
    if count := len(result.warnings):
        notes.insert(
            0, _("The analysis has {count:warning|warnings}: see its report.", count=count)
        )
    rule = Drawing(PAGE_WIDTH, 1, [drawing.line([0, PAGE_WIDTH], [0, 0], style.MODEL, 1.2)])
    return stacked(
        [
            stacked(heading, gap=1),
            rule,
            stacked([paragraph(own, PAGE_WIDTH, 15) for own in profiles.sentences(area)], gap=7),
            in_rows(tiles, PAGE_WIDTH, PAGE_WIDTH - 2 * TILE_WIDTH, leading=16),
            paragraph(" ".join(notes), PAGE_WIDTH, 11, style.MUTED),
        ],
        gap=14,
    )


def pdf(profiles: Profiles, areas: Sequence[str], progress: Progress = no_progress) -> bytes:
    def pages() -> Iterator[Drawing]:
        for done, area in enumerate(areas):
            progress(done / len(areas))
            yield page(profiles, area)

    return pictures.pdf(pages(), provenance.subject(profiles.result))
