"""A district's profile: three sentences and a few pictures, for the dashboard and for print."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fertility_atlas.figures import drawing, small_charts, style
from fertility_atlas.figures.chart_drawing import drawing_of
from fertility_atlas.figures.charts import age_patterns, curve_data, trends
from fertility_atlas.figures.drawing import Drawing, Inset, Item, Shape
from fertility_atlas.figures.maps import regions
from fertility_atlas.figures.profiles import profile_parts
from fertility_atlas.i18n import _, say
from fertility_atlas.pipeline.early_ages import result_or_reason
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.text import trends as trend_text
from fertility_atlas.text import wording
from fertility_atlas.text.profile import sentences
from geodata.geography import Geography

TILE_WIDTH = 370
_TILE_HEIGHT, _TREND_HEIGHT = 212, 180
_LAND = "#e3e7eb"
_LOCATOR_SIZE = (170, 64)
_MOST_OUTLINED_AREAS = 100
_SMALLEST_UNRINGED_AREA = 200  # square pixels

SwitchIndicator = Callable[[Analysis, str], Analysis]  # gives the analysis of another indicator


@dataclass(frozen=True)
class Tile:
    """One titled picture of a profile."""

    title: str
    drawing: Drawing
    about: str = ""  # for a screen reader
    caption: str = ""


def _rate_tile(result: AnalysisResult, area: str) -> Tile | None:
    if np.isnan(result.table["estimate"][area]):
        return None
    return Tile(
        style.with_unit(result, _(result.indicator.short)),
        profile_parts.comparison(result, area, TILE_WIDTH),
        profile_parts.comparison_words(result, area),
    )


def _locator(geography: Geography, provinces: tuple[str, ...], area: str) -> Drawing:
    """The whole map, very small, with a ring on the area."""
    sheet = regions.sheet_of(geography, provinces, _LOCATOR_SIZE)
    ring = drawing.circle(sheet.outlines.centres.loc[area], 4)
    return Drawing(
        *_LOCATOR_SIZE,
        [Shape(sheet.coast, style.NO_ESTIMATE), Shape(ring, stroke=style.MODEL, width=1.4)],
    )


def _place_tile(result: AnalysisResult, area: str) -> Tile | None:
    """The area in its province, and the province in the whole map."""
    geography, province = result.geography, result.table["province"][area]
    if geography is None:
        return None
    provinces = tuple(sorted(set(geography.areas["province"])))
    has_locator = len(provinces) > 1
    sheet = regions.sheet_of(geography, (province,), (TILE_WIDTH, 150 if has_locator else 210))
    land = sheet.land if len(sheet.paths) <= _MOST_OUTLINED_AREAS else sheet.coast
    items: list[Item] = [
        Shape(drawing.box(*box), stroke=style.FAINT, dashed=True) for box in sheet.outlines.insets
    ]
    items.append(Shape(land, _LAND, style.FAINT, 0.4))
    items.append(Shape(sheet.paths[area], style.MODEL, style.MODEL, 0.6))
    if sheet.outlines.shapes[area].area < _SMALLEST_UNRINGED_AREA:
        ring = drawing.circle(sheet.outlines.centres.loc[area], 11)
        items.append(Shape(ring, stroke=style.MODEL, width=1.4))
    if has_locator:
        locator = _locator(geography, provinces, area)
        items.append(Inset(locator, (TILE_WIDTH - locator.width) / 2, 148))
    return Tile(_("Where it is"), Drawing(TILE_WIDTH, _TILE_HEIGHT, items))


def _ages_tile(result: AnalysisResult, area: str) -> Tile | None:
    chart = age_patterns.age_curves(result, [area], for_profile=True)
    age_groups = chart.x.named_ticks or {}
    if len(age_groups) < 2:
        return None
    picture = drawing_of(chart.bare(), TILE_WIDTH, _TILE_HEIGHT)
    return Tile(_("Births per 1,000 women, by age"), picture)


def _trend_tile(result: AnalysisResult, area: str) -> Tile | None:
    if len(curve_data.years_of_areas(result).get(area, curve_data.NO_CURVE)) < 2:
        return None
    chart = trends.area_trend(result, area, for_profile=True)
    findings = " ".join(map(say, trend_text.area_sentences(result, area)))
    return Tile(
        _("{indicator} over the years", indicator=_(result.indicator.short)),
        drawing_of(chart.bare(), TILE_WIDTH, _TREND_HEIGHT),
        caption=f"{findings} {trends.projection_note(result)}".strip(),
    )


def _reasons_tile(result: AnalysisResult, area: str) -> Tile | None:
    """The steps from the overall rate to the area's estimate."""
    row = result.table.loc[area]
    if not result.is_modelled or np.isnan(row["estimate"]) or "suppressed" in row["flags"]:
        return None
    names = {
        "covariates": _("Its covariates"),
        "neighbours": _("Other areas"),
        "own_survey": _("Its own data"),
        "benchmark": _("Benchmarking"),
    }
    steps = {names[key]: step for key, step in result.parts.loc[area].items() if step}
    start = (_("Overall rate"), result.overall_before_benchmark)
    picture = small_charts.waterfall(
        start, steps, _("Estimate"), wording.digits(result), TILE_WIDTH
    )
    title = _("How the model reached its {indicator}", indicator=_(result.indicator.short))
    if small_charts.adds_up_in_print([start[1], *steps.values()], wording.digits(result)):
        return Tile(title, picture, picture.words)
    caption = _("The steps are rounded, so they do not quite add up.")
    return Tile(title, picture, picture.words, caption)


class Profiles:
    """The profile of each area of a result. `others` are results for further indicators."""

    def __init__(self, result: AnalysisResult, *others: AnalysisResult) -> None:
        self.result = result
        self.others = others

    def sentences(self, area: str) -> list[str]:
        return list(map(say, sentences(self.result, area, *self.others)))

    def tiles(self, area: str) -> list[Tile]:
        results = [result for result in (self.result, *self.others) if area in result.table.index]
        tiles = [
            *(_rate_tile(result, area) for result in results),
            _place_tile(self.result, area),
            _ages_tile(self.result, area),
            *(_trend_tile(result, area) for result in results),
            _reasons_tile(self.result, area),
        ]
        return [tile for tile in tiles if tile]


def profiles_of(
    runner: Runner, result: AnalysisResult, switch: SwitchIndicator | None = None
) -> Profiles:
    """A result's profiles, with both TFR and AFR where the survey gives both."""
    analysis = result.analysis
    attempts = [
        result_or_reason(runner, switch(analysis, indicator) if switch else other_analysis)
        for indicator, other_analysis in profile_parts.headline_analyses(analysis).items()
        if indicator != analysis.indicator
    ]
    return Profiles(result, *(other for other in attempts if isinstance(other, AnalysisResult)))
