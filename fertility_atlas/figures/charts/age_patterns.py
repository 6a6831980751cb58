"""Charts of fertility by age from the joint model: its curves, and early against late births."""

from collections.abc import Iterator, Sequence
from itertools import cycle

from estimators.joint.posterior.summaries import MEAN_AGE
from fertility_atlas.figures import labels, style
from fertility_atlas.figures.chart import Axis, Chart, Layer, Points
from fertility_atlas.figures.charts import curve_data
from fertility_atlas.figures.charts.curve_data import HALF_AGE_GROUP, NO_CURVE
from fertility_atlas.figures.charts.trends import whole_name
from fertility_atlas.i18n import _
from fertility_atlas.results.result import AnalysisResult

_HEIGHT = 420


def _colours(areas: Sequence[str]) -> Iterator[str]:
    """A colour for each curve. Beside one area, that of its direct rates is left out."""
    if len(areas) == 1:
        return cycle(colour for colour in style.SERIES if colour != style.DIRECT)
    return cycle(style.SERIES)


def age_curves(
    result: AnalysisResult,
    areas: Sequence[str],
    provinces: Sequence[str] = (),
    for_profile: bool = False,
) -> Chart:
    """The modelled curves of areas and provinces, with bands. One area has its direct rates too.

    In a profile those have whiskers, and the area's province and the nation are thin lines.
    """
    of_areas, of_provinces = curve_data.ages_of_areas(result), curve_data.ages_of_provinces(result)
    modelled = [
        (_("Estimate") if for_profile else result.table["name"][area], of_areas.get(area, NO_CURVE))
        for area in areas
    ]
    modelled += [(whole_name(name), of_provinces.get(name, NO_CURVE)) for name in provinces]
    middles = {middle for _name, curve in modelled for middle in curve.x}
    layers: list[Layer] = []
    for (name, curve), colour in zip(modelled, _colours(areas), strict=False):
        layers += [curve.band(colour, opacity=0.14), curve.line(name, colour)]
    if len(areas) == 1:
        direct = curve_data.direct_ages(result).get(areas[0], NO_CURVE)
        if for_profile:
            layers += curve_data.province_and_nation(result, areas[0], of_provinces)
            layers.append(direct.whiskers(style.DIRECT, may_run_off=bool(middles)))
        name = labels.direct_in_a_profile(result) if for_profile else _("Direct")
        layers.append(Points(direct.x, direct.estimate, name, style.DIRECT))
        middles.update(direct.x)
    groups = {x: labels.age_group(round(x - HALF_AGE_GROUP)) for x in sorted(middles)}
    limits = (min(groups) - HALF_AGE_GROUP, max(groups) + HALF_AGE_GROUP) if groups else None
    return Chart(
        layers,
        Axis(_("Age"), named_ticks=groups, limits=limits),
        Axis(_("Births per 1,000 women"), from_zero=True),
        simulated=result.analysis.simulated,
        height=_HEIGHT,
    )


def early_against_late(result: AnalysisResult, areas: Sequence[str] = ()) -> Chart | None:
    """Each area's share of its TFR before 25 and from 35; None unless every age was fitted."""
    if MEAN_AGE not in set(result.tables["indicators"]["indicator"]):
        return None
    rates = result.tables["modelled_ages"].pivot(index="area", columns="age", values="estimate")
    shares = 100 * rates.div(rates.sum(axis=1), axis=0)
    early, late = shares.loc[:, :20].sum(axis=1), shares.loc[:, 35:].sum(axis=1)
    names = result.table["name"]
    layers = [Points(early, late, _("Areas"), style.FAINT, point_names=names[early.index])]
    for area, colour in zip(areas, _colours(areas), strict=False):
        name = names[area]
        x, y = [early[area]], [late[area]]
        layers.append(Points(x, y, name, colour, marker="diamond", size=13, point_names=[name]))
    return Chart(
        layers,
        Axis(_("Share of the TFR before age 25 (%)")),
        Axis(_("Share of the TFR from age 35 (%)")),
        simulated=result.analysis.simulated,
        height=_HEIGHT,
    )
