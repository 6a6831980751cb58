"""Charts of the joint model's estimates over the years: of an area, a province or the nation."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from fertility_atlas.figures import labels, style
from fertility_atlas.figures.chart import Axis, Chart, Layer, Line, Points
from fertility_atlas.figures.charts import curve_data
from fertility_atlas.figures.charts.curve_data import NO_CURVE, Curve
from fertility_atlas.i18n import _
from fertility_atlas.results.result import AnalysisResult, Provinces
from fertility_atlas.results.summaries import trends
from fertility_atlas.surveys.evidence import WHOLE_SURVEY
from fertility_atlas.text import scope

_MOST_LARGE_POINTS_IN_A_PROFILE = 15


def projection_note(result: AnalysisResult) -> str:
    """The caution that stands beside a projection, or "" if the result has none."""
    if "projected" not in result.table:
        return ""
    return _("A projection continues the recent trend, and cannot foresee a turn.")


def whole_name(province: str) -> str:
    """The name of a province, or of the nation for ""."""
    return province or _("All areas together")


def _observed_and_projected(result: AnalysisResult, curve: Curve) -> tuple[Curve, Curve]:
    """The years with data, and the projection from the last of them, which may be empty."""
    last_year = trends.last_year(result)
    projected = curve[curve.x >= last_year]
    return curve[curve.x <= last_year], projected if len(projected) > 1 else NO_CURVE


def _course(result: AnalysisResult, curve: Curve, name: str, band_name: str) -> list[Layer]:
    """The line and band of a chart's one subject, and then those of its projection."""
    observed, projected = _observed_and_projected(result, curve)
    return [
        observed.line(name, style.MODEL),
        observed.band(style.MODEL, band_name),
        projected.band(style.MODEL, opacity=0.08),
        projected.line(_("Projection"), style.MODEL, is_dashed=True),
    ]


def _over_years(result: AnalysisResult, layers: Sequence[Layer], years: np.ndarray) -> Chart:
    first, last = years.min(), years.max()
    if result.target is not None:
        level = [result.target, result.target]
        target = Line([first, last], level, labels.threshold(result), style.ALERT, dash="dot")
        layers = [*layers, target]
    return Chart(
        layers,
        Axis(_("Year"), limits=(first - 0.3, last + 0.3), whole_numbers=True),
        Axis(style.with_unit(result, _(result.indicator.short))),
        simulated=result.analysis.simulated,
        height=420,
    )


def area_trend(result: AnalysisResult, area: str, for_profile: bool = False) -> Chart:
    """An area's estimate and band, each source's figures, its province and the target.

    A profile's chart is small, so its points have no whiskers. It shows the nation too.
    """
    curve = curve_data.years_of_areas(result).get(area, NO_CURVE)
    wholes = curve_data.years_of_provinces(result)
    if for_profile:
        layers = _course(result, curve, _("Estimate"), band_name="")
        layers += curve_data.province_and_nation(result, area, wholes)
    else:
        province = result.table["province"][area]
        layers = _course(result, curve, result.table["name"][area], _("95% interval"))
        layers.append(wholes.get(province, NO_CURVE).thin_line(whole_name(province), style.THIRD))
    for source in curve_data.direct_years(result):
        direct = source.by_area.get(area, NO_CURVE)
        is_crowded = for_profile and len(direct) > _MOST_LARGE_POINTS_IN_A_PROFILE
        if not for_profile:
            layers.append(direct.whiskers(source.colour))
        is_direct_in_profile = for_profile and source.colour == style.DIRECT
        layers.append(
            Points(
                direct.x,
                direct.estimate,
                labels.direct_in_a_profile(result) if is_direct_in_profile else source.name,
                source.colour,
                marker=style.marker_of(source.colour),
                size=5.5 if is_crowded else None,
                point_names=direct.surveys,
            )
        )
    years = curve.x if len(curve) else result.tables["series"]["year"].to_numpy()
    return _over_years(result, layers, years)


def whole_trend(result: AnalysisResult, provinces: Provinces = None) -> Chart | None:
    """The nation, one province beside it, or a few provinces; None if none is wholly covered."""
    wholes = curve_data.years_of_provinces(result)
    in_view = set(result.within(provinces)["province"])
    names = [
        name for name in trends.province_series(result)["province"].unique() if name in in_view
    ]
    if not provinces and WHOLE_SURVEY in wholes:
        names = [WHOLE_SURVEY]
    names = [name for name in names if name in wholes]
    if not names:
        return None
    layers: list[Layer] = []
    if len(names) == 1:
        layers += _course(result, wholes[names[0]], whole_name(names[0]), _("95% interval"))
        if names[0] != WHOLE_SURVEY:
            nation = wholes.get(WHOLE_SURVEY, NO_CURVE)
            layers.append(nation.thin_line(whole_name(WHOLE_SURVEY), style.THIRD))
    else:
        for name, colour in zip(names, cycle(style.SERIES)):
            observed, projected = _observed_and_projected(result, wholes[name])
            layers += [observed.line(name, colour), projected.line("", colour, is_dashed=True)]
    return _over_years(result, layers, wholes[names[0]].x)


def observed_trend(result: AnalysisResult, provinces: Provinces) -> Chart | None:
    """The years with data of the places that the brief's sentences name, each with its band."""
    if not trends.has_years(result):
        return None
    areas = scope.supported_rows(result, provinces)
    if len(areas) == 1:
        curve = curve_data.years_of_areas(result).get(areas.index[0], NO_CURVE)
        by_name = {areas["name"].iloc[0]: curve}
    else:
        wholes = curve_data.years_of_provinces(result)
        names = scope.wholes(result, provinces)
        by_name = {name or labels.nation_name(result): wholes.get(name, NO_CURVE) for name in names}
    observed = [_observed_and_projected(result, curve)[0] for curve in by_name.values()]
    if not observed or len(observed[0]) < 2:
        return None
    layers: list[Layer] = []
    for name, curve, colour in zip(by_name, observed, style.SERIES, strict=False):
        layers += [curve.line(name, colour), curve.band(colour)]
    return _over_years(result, layers, observed[0].x)
