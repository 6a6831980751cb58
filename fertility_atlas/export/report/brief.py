"""The two pages that open the report, for a reader who will read no further.

The words come first, and the pictures take the room that is left. Lengths are a drawing's pixels.
"""

from collections.abc import Sequence
from dataclasses import replace

from estimators.excerpts import excerpt
from fertility_atlas.export import painting, printed_maps, provenance
from fertility_atlas.export.painting import PAGE_WIDTH
from fertility_atlas.export.report import brief_pictures
from fertility_atlas.export.report.parts import Brief, Picture, Section
from fertility_atlas.figures import drawing, labels, style
from fertility_atlas.figures.drawing import Drawing
from fertility_atlas.figures.maps.regions import Region
from fertility_atlas.i18n import _, say, translate
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.text import brief as sentences
from fertility_atlas.text import scope
from fertility_atlas.text.groups import who_has_the_births
from fertility_atlas.text.months import months_covered
from fertility_atlas.text.wording import non_empty

_PAGE_HEIGHT = 1115  # between the margins of A4, less a little for what Word sets differently
_PIXELS_PER_POINT = painting.PIXELS_PER_INCH / 72
_WIDEST_FONT = 1.08  # that a browser may fall back on, over the width that we reckon with
_HEADING_HEIGHT = 50
_SPACE = 9  # after a paragraph or a picture
_LOWEST_MAP, _TALLEST_MAP = 150, 620
_MOST_RANKED = 25
_LINE_SPACING = 1.4
_LONGEST_SOURCE = 300  # letters
_DPI = 200


def _text_height(paragraphs: Sequence[str], points: float = 9.5, indent: float = 0) -> float:
    size, width = points * _PIXELS_PER_POINT, (PAGE_WIDTH - indent) / _WIDEST_FONT
    paragraphs = [text for text in paragraphs if text]
    lines = sum(len(drawing.wrapped(text, width, size)) for text in paragraphs)
    return _LINE_SPACING * size * lines + _SPACE * len(paragraphs)


def _sections_height(sections: Sequence[Section]) -> float:
    """The height of sections without their pictures."""
    return sum(
        _HEADING_HEIGHT
        + _text_height(section.points, indent=22)
        + _text_height(section.text)
        + _text_height(section.notes, 8)
        for section in sections
    )


def _heading_height(heading: Brief) -> float:
    return (
        _text_height([heading.title], 17, indent=100)
        + _text_height([heading.subtitle, heading.simulated])
        + _text_height(heading.level_warnings, indent=30)
        + (3 * _SPACE if heading.level_warnings else 0)
    )


def _picture(figure: Drawing, title: str, most_height: float) -> Picture:
    """A picture as wide as the page. A drawing that is too tall shrinks between wider margins."""
    width = max(PAGE_WIDTH, figure.width, PAGE_WIDTH * figure.height / most_height)
    return Picture(painting.picture(drawing.centred(figure, width), dpi=_DPI), title)


def _heading(result: AnalysisResult, region: Region, others: Sequence[AnalysisResult]) -> Brief:
    place = say(sentences.place_and_period(result, region.province_filter))
    if len(region.provinces) > 1 and region.key:  # an island group
        place = style.with_years(result, region.name)
    topic = _("Fertility") if others else _(result.indicator.name)
    kind = _("Official figures") if result.is_official else _("Estimates")
    title = excerpt(translate(result.title), provenance.LONGEST_TITLE)
    about = [f"{kind} · {title.rstrip('.')}."]
    if result.analysis.source and not result.geography:  # or else it stands under the map
        about.append(
            _("Source: {source}.", source=excerpt(result.analysis.source, _LONGEST_SOURCE))
        )
    if months := months_covered(result):
        about.append(say(months))
    level_warnings = [
        text for source in (result, *others) for text in labels.level_warnings(source)
    ]
    return Brief(
        f"{topic}: {excerpt(place, provenance.LONGEST_TITLE)}",
        " ".join(about),
        provenance.simulated_notice() if result.analysis.simulated else "",
        list(dict.fromkeys(level_warnings)),
        [],
    )


def _first_page(results: Sequence[AnalysisResult], region: Region, room: float) -> list[Section]:
    main_result, *others = results
    key_findings = sentences.key_findings(main_result, region.province_filter, *others)
    meanings = " ".join(map(say, sentences.meanings(main_result, region.province_filter, *others)))
    notes = [meanings] if meanings else []
    findings = Section(_("Findings"), list(map(say, key_findings)), notes=notes)
    if not main_result.geography:
        return [findings]
    section = Section(
        _("Maps") if others else _("Map"), notes=[printed_maps.printed_credit(main_result)]
    )
    height = (room - _sections_height([findings, section])) / len(results) - _SPACE
    height = min(max(height, _LOWEST_MAP), _TALLEST_MAP)
    maps = [
        _picture(
            brief_pictures.plain_map(result, region, max(height, 2 * _LOWEST_MAP)),
            _(result.indicator.name),
            height,
        )
        for result in results
    ]
    return [findings, replace(section, maps=maps)]


def _trend(results: Sequence[AnalysisResult], region: Region) -> Section:
    """Each indicator's course as a whole, and for the first also what is known of its areas."""
    trend_sentences = sentences.trend(results[0], region.province_filter)
    for other in results[1:]:
        trend_sentences += sentences.trend(other, region.province_filter)[:1]
    return Section(
        _("The trend"), text=[" ".join(map(say, trend_sentences))] if trend_sentences else []
    )


def _limits(result: AnalysisResult, region: Region) -> Section:
    notes = map(say, non_empty(sentences.further_warnings(result)))
    return Section(
        _("What the figures cannot show"),
        text=[say(sentences.limits(result, region.province_filter))],
        notes=[" ".join([*notes, provenance.made_by()])],
    )


def _where_to_look(results: Sequence[AnalysisResult], region: Region) -> Section:
    points = [
        " ".join(map(say, sentences.where_to_look_first(result, region.province_filter)))
        for result in results
    ]
    if len(set(points)) == 1:
        points = points[:1]
    return Section(_("Where to look first"), list(filter(None, points)))


def _unless_in_doubt(promise: str, results: Sequence[AnalysisResult]) -> str:
    """A promise about the ranges, or a caution in its place if the level is in doubt."""
    if any(result.level_in_doubt for result in results):
        return _("The ranges shown allow for chance, but not for the doubt about the level.")
    return promise


def _with_ranking(
    section: Section, results: Sequence[AnalysisResult], region: Region, room: float
) -> Section:
    """A section with the ranking of the areas, if its page has room for one."""
    notes = []
    if not results[0].is_official:
        on_the_line = _("The true figure very likely lies on the line through its dot.")
        overlap = _("Where lines overlap widely, the order could be otherwise.")
        notes.append(f"{_unless_in_doubt(on_the_line, results)} {overlap}")
    room -= _text_height(notes, 8) + _SPACE
    most_rows = min(brief_pictures.rows_that_fit(room), _MOST_RANKED)
    if section.is_empty or most_rows < brief_pictures.FEWEST_RANKED:
        return section
    width = brief_pictures.column_width(len(results))
    figure = brief_pictures.side_by_side(
        [brief_pictures.ranking(result, region, width, most_rows) for result in results]
    )
    picture = _picture(figure, _("From the highest to the lowest"), room)
    return replace(section, maps=[picture], notes=notes)


def _noted_under_first_chart(sections: Sequence[Section], notes: list[str]) -> list[Section]:
    noted = list(sections)
    for position, section in enumerate(sections):
        if section.maps:
            noted[position] = replace(section, notes=[*section.notes, *notes])
            break
    return noted


def _second_page(results: Sequence[AnalysisResult], region: Region, room: float) -> list[Section]:
    where_to_look, trend = _where_to_look(results, region), _trend(results, region)
    groups = list(map(say, who_has_the_births(results[0], region.province_filter)))
    rest = [Section(_("Who has the births"), groups), _limits(results[0], region)]
    room -= _sections_height(
        [section for section in (where_to_look, trend, *rest) if not section.is_empty]
    )
    thresholds = list(
        map(say, sentences.further_meanings(results[0], region.province_filter, *results[1:]))
    )
    room -= _text_height(thresholds, 8)
    width = brief_pictures.column_width(len(results))
    charts = [chart for result in results if (chart := brief_pictures.trend(result, region, width))]
    band = [_unless_in_doubt(_("The true figure very likely lies in the shaded band."), results)]
    trend_height = brief_pictures.TREND_HEIGHT + _SPACE + _text_height(band, 8)
    if charts and not trend.is_empty and room >= trend_height:
        figure = brief_pictures.side_by_side(charts)
        picture = _picture(figure, _("Over the years"), brief_pictures.TREND_HEIGHT)
        trend = replace(trend, maps=[picture], notes=band)
        room -= trend_height
    sections = [_with_ranking(where_to_look, results, region, room), trend, *rest]
    sections = _noted_under_first_chart(sections, thresholds)
    return [section for section in sections if not section.is_empty]


def brief(result: AnalysisResult, region: Region, others: Sequence[AnalysisResult] = ()) -> Brief:
    """The brief of a region. `others` add an indicator: AFR beside TFR, or the reverse."""
    others = [other for other in others if len(scope.supported_rows(other, region.province_filter))]
    results = [result, *others]
    heading = _heading(result, region, others)
    room = _PAGE_HEIGHT - _heading_height(heading)
    first = _first_page(results, region, room)
    if result.geography:
        return replace(heading, pages=[first, _second_page(results, region, _PAGE_HEIGHT)])
    # With no map there is too little for a page of its own, so the rest follows at once.
    room += _PAGE_HEIGHT / 2 - _sections_height(first)
    return replace(heading, pages=[first + _second_page(results, region, room)])
