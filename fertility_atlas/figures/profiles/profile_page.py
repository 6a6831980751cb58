"""A district's profile: three sentences and a few pictures, for the dashboard and for print."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fertility_atlas.figures import drawing, labels, small_charts, style
from fertility_atlas.figures.charts.trends import projection_note
from fertility_atlas.figures.drawing import Drawing, Inset, Item, Shape
from fertility_atlas.figures.maps import regions
from fertility_atlas.figures.profiles import profile_parts
from fertility_atlas.figures.small_charts import Curve
from fertility_atlas.i18n import _, say
from fertility_atlas.pipeline.early_ages import attempt
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import trends
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.surveys.evidence import WHOLE_SURVEY
from fertility_atlas.text import trends as trend_text
from fertility_atlas.text import wording
from fertility_atlas.text.profile import sentences

TILE_WIDTH = 370
_NO_BAND = {"lower": np.nan, "upper": np.nan}
_LAND, _LOCATOR = "#e3e7eb", (170, 64)


@dataclass(frozen=True)
class Tile:
    title: str
    drawing: Drawing
    about: str = ""  # for a screen reader
    caption: str = ""


def _direct_ages(result: AnalysisResult) -> pd.DataFrame | None:
    if (rows := result.tables.get("ages")) is None:
        return None
    rate, margin = rows["rate"], 1.96 * rows["se"]
    rows = rows.assign(estimate=rate, lower=(rate - margin).clip(lower=0), upper=rate + margin)
    return rows[rows["age"] >= 15]


def _province_ages(result: AnalysisResult) -> pd.DataFrame | None:
    return trends.province_ages(result).assign(**_NO_BAND) if trends.has_ages(result) else None


_TABLES: dict[str, Callable[[AnalysisResult], pd.DataFrame | None]] = {
    "direct ages": _direct_ages,
    "modelled ages": lambda result: result.tables.get("modelled_ages"),
    "province ages": _province_ages,
    "series": lambda result: result.tables.get("series"),
    "province series": lambda result: trends.province_series(result).assign(**_NO_BAND),
}


def _grouped(rows: pd.DataFrame | None, result: AnalysisResult) -> dict[str, np.ndarray]:
    """The rows of a `Curve` for each area or province, of the result's own indicator."""
    if rows is None:
        return {}
    if "indicator" in rows:
        rows = rows[rows["indicator"] == result.analysis.indicator]
    rows = rows.dropna(subset="estimate")
    x = rows["age"] + 2.5 if "age" in rows else rows["year"]
    values = np.column_stack([x, rows[["estimate", "lower", "upper"]]]).astype(float)
    groups = rows.groupby("area" if "area" in rows else "province").indices
    return {key: values[own] for key, own in groups.items()}


class Profiles:
    """`others` are results for further indicators. What all pages share is worked out once."""

    def __init__(self, result: AnalysisResult, *others: AnalysisResult) -> None:
        self.result, self.others = result, others
        self._groups: dict[tuple[AnalysisResult, str], dict[str, np.ndarray]] = {}
        self._sources: dict[AnalysisResult, list[tuple[str, str, dict[str, np.ndarray]]]] = {}

    def sentences(self, area: str) -> list[str]:
        return list(map(say, sentences(self.result, area, *self.others)))

    def tiles(self, area: str) -> list[Tile]:
        results = [own for own in (self.result, *self.others) if area in own.table.index]
        found = [
            *(self._rate(own, area) for own in results),
            self._place(area),
            self._ages(area),
            *(self._trend(own, area) for own in results),
            self._reasons(area),
        ]
        return [tile for tile in found if tile]

    def _rate(self, result: AnalysisResult, area: str) -> Tile | None:
        if np.isnan(result.table["estimate"][area]):
            return None
        return Tile(
            style.with_unit(result, _(result.indicator.short)),
            profile_parts.comparison(result, area, TILE_WIDTH),
            profile_parts.comparison_words(result, area),
        )

    def _place(self, area: str) -> Tile | None:
        """The area in its province, and the province in the whole map."""
        geography, province = self.result.geography, self.result.table["province"][area]
        if geography is None:
            return None
        every = tuple(sorted(set(geography.areas["province"])))
        sheet = regions.sheet_of(
            geography, (province,), (TILE_WIDTH, 150 if len(every) > 1 else 210)
        )
        items: list[Item] = [
            *(
                Shape(drawing.box(*box), stroke=style.FAINT, dashed=True)
                for box in sheet.outlines.insets
            ),
            Shape(sheet.land if len(sheet.paths) <= 100 else sheet.coast, _LAND, style.FAINT, 0.4),
            Shape(sheet.paths[area], style.MODEL, style.MODEL, 0.6),
        ]
        if sheet.outlines.shapes[area].area < 200:
            ring = drawing.circle(sheet.outlines.centres.loc[area], 11)
            items.append(Shape(ring, stroke=style.MODEL, width=1.4))
        if len(every) > 1:
            whole = regions.sheet_of(geography, every, _LOCATOR)
            ring = drawing.circle(whole.outlines.centres.loc[area], 4)
            marks: list[Item] = [
                Shape(whole.coast, style.NO_ESTIMATE),
                Shape(ring, stroke=style.MODEL, width=1.4),
            ]
            items.append(Inset(Drawing(*_LOCATOR, marks), (TILE_WIDTH - _LOCATOR[0]) / 2, 148))
        return Tile(_("Where it is"), Drawing(TILE_WIDTH, 212, items))

    def _rows(self, result: AnalysisResult, table: str, key: str) -> np.ndarray:
        if (result, table) not in self._groups:
            self._groups[result, table] = _grouped(_TABLES[table](result), result)
        return self._groups[result, table].get(key, np.empty((0, 4)))

    def _points(self, result: AnalysisResult, area: str) -> list[Curve]:
        """What each kind of source says of the area's years."""
        if result not in self._sources:
            rows = result.tables.get("direct_series")
            kinds = [] if rows is None else labels.series_by_nature(result, rows)
            self._sources[result] = [
                (name, colour, _grouped(part.assign(estimate=part["direct"], **_NO_BAND), result))
                for name, colour, part in kinds
            ]
        return [
            Curve(name, by_area[area], colour, points=True)
            for name, colour, by_area in self._sources[result]
            if area in by_area
        ]

    def _wholes(self, result: AnalysisResult, table: str, area: str) -> list[Curve]:
        """The province's line and the nation's."""
        province = result.table["province"][area]
        looks = {
            province: (province, style.THIRD),
            WHOLE_SURVEY: (profile_parts.nation_name(result), style.INK),
        }
        return [
            Curve(name, self._rows(result, table, key), ink) for key, (name, ink) in looks.items()
        ]

    def _ages(self, area: str) -> Tile | None:
        modelled, direct = (
            self._rows(self.result, table, area) for table in ("modelled ages", "direct ages")
        )
        middles = sorted({*modelled[:, 0], *direct[:, 0]})
        if len(middles) < 2:
            return None
        curves = [
            Curve(_("Estimate"), modelled, style.MODEL),
            Curve(_("Its survey alone"), direct, style.DIRECT, points=True),
            *self._wholes(self.result, "province ages", area),
        ]
        groups = {x: f"{x - 2.5:.0f}-{x + 1.5:.0f}" for x in middles}
        return Tile(
            _("Births per 1,000 women, by age"),
            small_charts.curves(curves, groups, TILE_WIDTH, 212, True),
        )

    def _trend(self, result: AnalysisResult, area: str) -> Tile | None:
        if len(rows := self._rows(result, "series", area)) < 2:
            return None
        years = rows[:, 0]
        known = int((years <= trends.last_year(result)).sum())
        target = np.array([[year, result.target, None, None] for year in years[[0, -1]]], float)
        curves = [
            Curve(_("Estimate"), rows[:known], style.MODEL),
            *[Curve(_("Projection"), rows[known - 1 :], style.MODEL, dashed=True)]
            * (known < len(rows)),
            *self._points(result, area),
            *self._wholes(result, "province series", area),
        ]
        if result.target is not None:
            curves.append(Curve(labels.threshold(result), target, style.ALERT, dashed=True))
        named = {year: f"{year:.0f}" for year in years[:: -1 - (len(years) - 1) // 7]}
        said = " ".join(map(say, trend_text.of_an_area(result, area)))
        caption = f"{said} {projection_note(result)}".strip()
        title = _("{indicator} over the years", indicator=_(result.indicator.short))
        return Tile(
            title, small_charts.curves(curves, named, TILE_WIDTH, 180, False), caption=caption
        )

    def _reasons(self, area: str) -> Tile | None:
        result, row = self.result, self.result.table.loc[area]
        if not result.is_modelled or np.isnan(row["estimate"]) or "suppressed" in row["flags"]:
            return None
        names = {
            "covariates": _("Its covariates"),
            "neighbours": _("Other areas"),
            "own_survey": _("Its own data"),
            "benchmark": _("Benchmarking"),
        }
        digits = wording.digits(result)
        steps = {names[key]: part for key, part in result.parts.loc[area].items() if part}
        picture = small_charts.waterfall(
            (_("Overall rate"), result.overall), steps, _("Estimate"), digits, TILE_WIDTH
        )
        title = _("How the model reached its {indicator}", indicator=_(result.indicator.short))
        return Tile(title, picture, picture.words)


def profiles_of(
    runner: Runner,
    result: AnalysisResult,
    switch: Callable[[Analysis, str], Analysis] | None = None,
) -> Profiles:
    """With TFR and AFR where the survey gives both. `switch` makes the other's analysis."""
    analysis = result.analysis
    others = [
        attempt(runner, switch(analysis, key) if switch else own)
        for key, own in profile_parts.headline_analyses(analysis).items()
        if key != analysis.indicator
    ]
    return Profiles(result, *(own for own in others if isinstance(own, AnalysisResult)))
