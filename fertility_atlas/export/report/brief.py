"""The two pages that open the report, for a reader who will read no further.

The words come first, and the pictures take the room that is left. Lengths are a drawing's pixels.
"""

from collections.abc import Sequence
from dataclasses import replace

from fertility_atlas.export import painting, provenance
from fertility_atlas.export.painting import PAGE_WIDTH
from fertility_atlas.export.report import brief_pictures
from fertility_atlas.export.report.parts import Brief, Picture, Section
from fertility_atlas.figures import drawing, labels, style
from fertility_atlas.figures.drawing import Drawing, Inset
from fertility_atlas.figures.maps import layers
from fertility_atlas.figures.maps.regions import Region
from fertility_atlas.i18n import _, say, translate
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.text import brief as sentences
from fertility_atlas.text import scope
from fertility_atlas.text.groups import who_has_the_births
from fertility_atlas.text.months import months_covered
from fertility_atlas.text.wording import non_empty

_PAGE_HEIGHT = 1115  # between the margins of A4, less a little for what Word sets differently
_POINT = 110 / 72
_WIDEST_FONT = 1.08  # that a browser may fall back on, over the width that we reckon with
_HEADING, _SPACE = 50, 9
_LOWEST_MAP, _TALLEST_MAP = 150, 620
_MOST_RANKED = 25
_DPI = 200


def _text_height(paragraphs: Sequence[str], points: float = 9.5, indent: float = 0) -> float:
    size, width = points * _POINT, (PAGE_WIDTH - indent) / _WIDEST_FONT
    lines = sum(len(drawing.wrapped(text, width, size)) for text in paragraphs if text)
    return 1.4 * size * lines + _SPACE * sum(map(bool, paragraphs))


def _height(sections: Sequence[Section]) -> float:
    """Without their pictures."""
    return sum(
        _HEADING
        + _text_height(section.points, indent=22)
        + _text_height(section.text)
        + _text_height(section.notes, 8)
        for section in sections
    )


def _heading_height(heading: Brief) -> float:
    return (
        _text_height([heading.title], 17, indent=100)
        + _text_height([heading.subtitle, heading.simulated])
        + _text_height(heading.doubts, indent=30)
        + (3 * _SPACE if heading.doubts else 0)
    )


def _picture(shown: Drawing, title: str, most_height: float) -> Picture:
    """As wide as the page: a drawing that is too tall shrinks between wider margins."""
    width = max(PAGE_WIDTH, shown.width, PAGE_WIDTH * shown.height / most_height)
    framed = Drawing(width, shown.height, [Inset(shown, (width - shown.width) / 2)])
    return Picture(painting.picture(framed, dpi=_DPI), title)


def _heading(result: AnalysisResult, region: Region, others: Sequence[AnalysisResult]) -> Brief:
    where = say(sentences.place_and_period(result, region.province_filter))
    if len(region.provinces) > 1 and region.key:  # an island group
        where = style.with_years(result, region.name)
    what = _("Fertility") if others else _(result.indicator.name)
    kind = _("Official figures") if result.is_official else _("Estimates")
    about = [f"{kind} · {translate(result.title)[:200].rstrip('.')}."]
    if result.analysis.source and not result.geography:  # or else it stands under the map
        about.append(_("Source: {source}.", source=result.analysis.source[:300]))
    if months := months_covered(result):
        about.append(say(months))
    doubts = [text for each in (result, *others) for text in labels.level_warnings(each)]
    return Brief(
        f"{what}: {where[:200]}",
        " ".join(about),
        provenance.simulated_notice() if result.analysis.simulated else "",
        list(dict.fromkeys(doubts)),
        [],
    )


def _meanings(results: Sequence[AnalysisResult]) -> list[str]:
    said = " ".join(map(say, sentences.meanings(*results)))
    return [said] if said else []


def _first_page(results: Sequence[AnalysisResult], region: Region, room: float) -> list[Section]:
    result, *others = results
    found = sentences.key_findings(result, region.province_filter, *others)
    findings = Section(_("Findings"), list(map(say, found)), notes=_meanings(results))
    if not result.geography:
        return [findings]
    section = Section(_("Maps") if others else _("Map"), notes=[layers.credit(result)[:400]])
    height = (room - _height([findings, section])) / len(results) - _SPACE
    height = min(max(height, _LOWEST_MAP), _TALLEST_MAP)
    maps = [
        _picture(
            brief_pictures.plain_map(each, region, max(height, 2 * _LOWEST_MAP)),
            _(each.indicator.name),
            height,
        )
        for each in results
    ]
    return [findings, replace(section, maps=maps)]


def _trend(results: Sequence[AnalysisResult], region: Region) -> Section:
    """Each indicator's course as a whole, and for the first also what is known of its areas."""
    said = sentences.trend(results[0], region.province_filter)
    for other in results[1:]:
        said += sentences.trend(other, region.province_filter)[:1]
    return Section(_("The trend"), text=[" ".join(map(say, said))] if said else [])


def _limits(result: AnalysisResult, region: Region) -> Section:
    notes = map(say, non_empty(sentences.further_warnings(result)))
    return Section(
        _("What the figures cannot show"),
        text=[say(sentences.limits(result, region.province_filter))],
        notes=[" ".join([*notes, provenance.made_by()])],
    )


def _where_to_look(results: Sequence[AnalysisResult], region: Region) -> Section:
    said = [
        " ".join(map(say, sentences.where_to_look_first(each, region.province_filter)))
        for each in results
    ]
    if len(set(said)) == 1:
        said = said[:1]
    return Section(_("Where to look first"), list(filter(None, said)))


def _unless_in_doubt(promise: str, results: Sequence[AnalysisResult]) -> str:
    if any(result.level_in_doubt for result in results):
        return _("The ranges shown allow for chance, but not for the doubt about the level.")
    return promise


def _with_ranking(
    section: Section, results: Sequence[AnalysisResult], region: Region, room: float
) -> Section:
    notes = []
    if not results[0].is_official:
        on_the_line = _("The true figure very likely lies on the line through its dot.")
        overlap = _("Where lines overlap widely, the order could be otherwise.")
        notes.append(f"{_unless_in_doubt(on_the_line, results)} {overlap}")
    room -= _text_height(notes, 8) + _SPACE
    most = min(brief_pictures.rows_that_fit(room), _MOST_RANKED)
    if section.is_empty or most < brief_pictures.FEWEST_RANKED:
        return section
    width = brief_pictures.column_width(len(results))
    shown = brief_pictures.side_by_side(
        [brief_pictures.ranking(each, region, width, most) for each in results]
    )
    picture = _picture(shown, _("From the highest to the lowest"), room)
    return replace(section, maps=[picture], notes=notes)


def _second_page(results: Sequence[AnalysisResult], region: Region, room: float) -> list[Section]:
    where, trend = _where_to_look(results, region), _trend(results, region)
    who = list(map(say, who_has_the_births(results[0], region.province_filter)))
    rest = [Section(_("Who has the births"), who), _limits(results[0], region)]
    room -= _height([section for section in (where, trend, *rest) if not section.is_empty])
    width = brief_pictures.column_width(len(results))
    charts = [chart for each in results if (chart := brief_pictures.trend(each, region, width))]
    band = [_unless_in_doubt(_("The true figure very likely lies in the shaded band."), results)]
    needed = brief_pictures.TREND_HEIGHT + _SPACE + _text_height(band, 8)
    if charts and not trend.is_empty and room >= needed:
        shown = brief_pictures.side_by_side(charts)
        picture = _picture(shown, _("Over the years"), brief_pictures.TREND_HEIGHT)
        trend, room = replace(trend, maps=[picture], notes=band), room - needed
    sections = [_with_ranking(where, results, region, room), trend, *rest]
    return [section for section in sections if not section.is_empty]


def brief(result: AnalysisResult, region: Region, others: Sequence[AnalysisResult] = ()) -> Brief:
    """`others` are results for further indicators: AFR beside TFR, or the reverse."""
    others = [other for other in others if len(scope.supported_rows(other, region.province_filter))]
    heading, results = _heading(result, region, others), [result, *others]
    room = _PAGE_HEIGHT - _heading_height(heading)
    first = _first_page(results, region, room)
    if result.geography:
        return replace(heading, pages=[first, _second_page(results, region, _PAGE_HEIGHT)])
    # With no map there is too little for a page of its own, so the rest follows at once.
    room += _PAGE_HEIGHT / 2 - _height(first)
    return replace(heading, pages=[first + _second_page(results, region, room)])
