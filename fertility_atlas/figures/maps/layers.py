"""The maps that a result can give, and the colour and mark of each area in them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from estimators.value_classes import Classes, bands
from fertility_atlas.figures import labels, style
from fertility_atlas.figures.maps import registers
from fertility_atlas.figures.maps.map_description import NO_ESTIMATE, TOO_FAR, MapView, Panel
from fertility_atlas.figures.maps.regions import Region
from fertility_atlas.i18n import _, say
from fertility_atlas.results import flags
from fertility_atlas.results.estimates_table import probability_column
from fertility_atlas.results.quality_labels import RELIABLE_RSE, UNRELIABLE_RSE
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import trends
from fertility_atlas.surveys.stacked_files.countries import chosen_country_names
from fertility_atlas.text import findings, wording
from fertility_atlas.text.wording import CLEAR, LIKELY

_NEARLY_ALL = 0.8  # of the areas
_SHADES = 24  # of a continuous scale


@dataclass(frozen=True)
class MapChoices:
    """What the reader has chosen. `beside` adds the direct map, where the view has one."""

    region: Region
    beside: bool = False
    marks: bool = True


@dataclass(frozen=True)
class MapOffer:
    """A map that a result can give: its name in the list of maps, and how to make it."""

    name: str
    make: Callable[[MapChoices], MapView]
    has_direct: bool = False


def credit(result: AnalysisResult) -> str:
    """The sources of a map's data and of its boundaries."""
    assert result.geography is not None
    parts = []
    if result.analysis.simulated:
        parts.append(_("Simulated data."))
    if country := chosen_country_names(result.analysis.surveys.values()):
        parts.append(f"{country}.")
    if result.analysis.source:
        parts.append(_("Source: {source}.", source=result.analysis.source))
    parts.append(_("Boundaries: {credit}.", credit=result.geography.credit))
    return " ".join(parts)


def mapped_rows(result: AnalysisResult, region: Region) -> pd.DataFrame:
    """The areas whose estimate gets a colour."""
    table = region.rows(result.table)
    return table[table["estimate"].notna() & ~flags.has_flag(table, "extrapolated")]


def _marks(result: AnalysisResult, choices: MapChoices, column: str) -> dict[str, pd.Index]:
    """The areas with each symbol, one to an area. On the direct map the unsampled are grey."""
    if column == "published" or result.method.extrapolates or not choices.marks:
        return {}
    table = mapped_rows(result, choices.region)
    is_modelled = result.is_modelled and column != "direct"
    rse = table["direct_rse" if column == "direct" else "rse"]
    conditions = {
        "conflict": flags.has_flag(table, "conflict"),
        "unsampled": (table["status"] == "unsampled") & is_modelled,
        "no_events": (table["status"] == "no_events") & (not is_modelled),
        "imprecise": (rse > UNRELIABLE_RSE) & table[column].notna(),
    }
    kinds = pd.Series(np.select(list(conditions.values()), list(conditions), ""), table.index)
    return {kind: areas.index for kind, areas in kinds.groupby(kinds) if kind}


def _panel(
    result: AnalysisResult, choices: MapChoices, title: str, fill: pd.Series, column: str = ""
) -> Panel:
    """A panel of the region. With a `column` of estimates, it has that column's marks."""
    fill = choices.region.rows(result.table).index.to_series().map(fill)
    if column not in ("direct", "published"):
        fill = fill.mask(result.flagged("extrapolated")[fill.index], TOO_FAR)
    return Panel(title, fill.astype(int), _marks(result, choices, column) if column else {})


def _has_direct(result: AnalysisResult, column: str = "direct") -> bool:
    return result.is_modelled and bool(result.table[column].notna().any())


def _panel_titles(
    result: AnalysisResult, choices: MapChoices, published: bool = False
) -> dict[str, str]:
    """The title of each column that gets a panel, the estimate first."""
    titles = {"estimate": labels.estimates_and_method(result)}
    if choices.beside and _has_direct(result):
        titles["direct"] = labels.direct(result, _("Direct estimate"))
    if published:
        titles["published"] = _("As published")
    return titles


def _rate_title(result: AnalysisResult) -> str:
    return style.with_years(result, labels.rate_title(result))


def _class_fill(classes: Classes, values: pd.Series) -> pd.Series:
    return pd.Series(classes.index(values.to_numpy()), values.index)


def _categories_view(
    result: AnalysisResult, choices: MapChoices, published: bool = False
) -> MapView:
    """The categories. Doubt is hatched while it is rare; once it is usual, the sure are ticked."""
    panels = [
        _panel(result, choices, title, _class_fill(result.classes, result.table[column]), column)
        for column, title in _panel_titles(result, choices, published).items()
    ]
    chances = mapped_rows(result, choices.region)["p_category"].dropna()
    is_uncertain = chances < LIKELY
    marks, note = panels[0].marks, ""
    if choices.marks and is_uncertain.any() and not result.method.extrapolates:
        if is_uncertain.mean() <= 0.5:
            marks["uncertain"] = chances.index[is_uncertain]
        else:
            already_marked = [area for areas in marks.values() for area in areas]
            sure_areas = chances.index[~is_uncertain].difference(already_marked)
            if len(sure_areas):
                marks["sure"] = sure_areas
            note = say(findings.uncertain_categories(result, int(is_uncertain.sum()), len(chances)))
    return MapView(
        _rate_title(result),
        panels,
        colours=style.class_colours(result.classes),
        labels=list(map(say, result.classes.labels)),
        note=note,
        of_categories=True,
    )


def finer_scale_offer(result: AnalysisResult, region: Region) -> str:
    """The words that offer the finer scale where nearly all share a category, or none."""
    counts = mapped_rows(result, region)["category"].value_counts()
    if counts.sum() < 3 or counts.iloc[0] < _NEARLY_ALL * counts.sum():
        return ""
    return _(
        "{count} of {all} share one category: show the finer scale",
        count=int(counts.iloc[0]),
        all=int(counts.sum()),
    )


def _shade_fill(values: pd.Series, span: tuple[float, float]) -> pd.Series:
    low, high = span
    steps = (values - low) / (high - low) * _SHADES
    return steps.clip(0, _SHADES - 1).fillna(NO_ESTIMATE)


def _span(values: pd.Series) -> tuple[float, float]:
    low, high = np.nan_to_num([values.min(), values.max()])
    return float(low), float(high if low < high else low + 1)


def _finer_view(result: AnalysisResult, choices: MapChoices) -> MapView:
    """A continuous scale over the region's estimates. A direct estimate may lie beyond it."""
    span = _span(mapped_rows(result, choices.region)["estimate"])
    panels = [
        _panel(result, choices, title, _shade_fill(result.table[column], span), column)
        for column, title in _panel_titles(result, choices).items()
    ]
    note = ""
    if len(panels) > 1:
        note = _("A direct estimate beyond the scale has the colour of its end.")
    colours = style.shades(style.FINE, _SHADES)
    return MapView(_rate_title(result), panels, colours, span=span, note=note)


def _column_offer(
    result: AnalysisResult,
    column: str,
    name: str,
    palette: tuple[str, ...],
    is_share: bool = True,
) -> dict[str, MapOffer]:
    """The map of a column on a continuous scale, under its key; or nothing if it is empty."""
    if column not in result.table or result.table[column].isna().all():
        return {}

    def make(choices: MapChoices) -> MapView:
        span = (0, 1) if is_share else _span(choices.region.rows(result.table)[column])
        panel = _panel(result, choices, "", _shade_fill(result.table[column], span))
        return MapView(name, [panel], style.shades(palette, _SHADES), span=span, column=column)

    return {column: MapOffer(name, make)}


def _precision_view(result: AnalysisResult, choices: MapChoices) -> MapView:
    classes = bands((10, RELIABLE_RSE, UNRELIABLE_RSE))
    rse_columns = {"estimate": "rse", "direct": "direct_rse"}
    panels = [
        _panel(result, choices, title, _class_fill(classes, result.table[rse_columns[column]]))
        for column, title in _panel_titles(result, choices).items()
        if column == "estimate" or _has_direct(result, "direct_rse")
    ]
    return MapView(
        _("Relative standard error (%)"),
        panels,
        colours=style.shades(style.COOL, 4),
        labels=list(map(say, classes.labels)),
    )


def _above_or_below_view(
    result: AnalysisResult, column: str, level: float, title: str, choices: MapChoices
) -> MapView:
    """Which side of a level each area is on, and whether that is at least 90% probable."""
    table = result.table
    is_above, is_clear = table["estimate"] > level, (table[column] - 0.5).abs() >= 0.4
    positions = np.where(is_above, np.where(is_clear, 3, 2), np.where(is_clear, 0, 1))
    fill = pd.Series(positions, table.index).where(table["estimate"].notna(), NO_ESTIMATE)
    return MapView(
        style.with_years(result, title),
        [_panel(result, choices, "", fill, "estimate")],
        colours=[*style.TWO_SIDED[:2], *style.TWO_SIDED[3:]],
        labels=[
            _("Clearly below"),
            _("Below, but not clearly"),
            _("Above, but not clearly"),
            _("Clearly above"),
        ],
        note=_("“Clearly” means at least {chance:.0%} likely.", chance=CLEAR),
    )


def _change_view(result: AnalysisResult, choices: MapChoices) -> MapView:
    positions = {direction: k for k, direction in enumerate(trends.DIRECTIONS)}
    fill = trends.directions(result).map(positions).reindex(result.table.index).fillna(NO_ESTIMATE)
    title = _(
        "Change in {indicator} from {first} to {last}",
        indicator=_(result.indicator.short),
        first=str(result.change_from),
        last=style.period_text(result.problem.evidence.period),
    )
    return MapView(
        title,
        [_panel(result, choices, "", fill, "estimate")],
        colours=list(style.TWO_SIDED[::2]),
        labels=list(map(_, trends.DIRECTIONS.values())),
        column="change",
        note=_("A change is clear when its 95% interval excludes zero."),
    )


def _completeness(
    result: AnalysisResult, register: registers.Completeness, choices: MapChoices
) -> MapView:
    fill = register.classes.reindex(result.table.index, fill_value=NO_ESTIMATE)
    panel = _panel(result, choices, "", fill)
    areas = register.within(result, choices.region).index
    maybe_complete = areas[register.could_be_complete[areas]]
    if choices.marks and len(maybe_complete):
        panel.marks["could_be_complete"] = maybe_complete
    return MapView(
        _("Share of births registered, {year}", year=str(register.year)),
        [panel],
        colours=registers.COLOURS,
        labels=registers.class_names(),
        note=register.note(),
        register=register,
    )


def _register_offers(result: AnalysisResult) -> dict[str, MapOffer]:
    offers, by_key = {}, registers.in_view(result)
    for key, register in by_key.items():
        name = _("Completeness of the register")
        if len(by_key) > 1:
            name = _("Completeness of {files}", files=register.files)
        offers[key] = MapOffer(name, partial(_completeness, result, register))
    return offers


def _uncertainty_offers(result: AnalysisResult) -> dict[str, MapOffer]:
    """The maps that need errors: against the threshold and the overall rate, and of precision."""
    levels = {}
    if result.target is not None:
        levels["p_above_target"] = (result.target, say(wording.threshold(result)))
    overall_name = _(
        "the overall rate ({value})", value=wording.format_value(result, result.overall)
    )
    levels["p_above_overall"] = (result.overall, overall_name)
    offers = {}
    for column, (level, level_name) in levels.items():
        name = _("Above or below {level}", level=level_name)
        make = partial(_above_or_below_view, result, column, level, name)
        offers[f"side_{column}"] = MapOffer(name, make)
        name = _("Probability of being above {level}", level=level_name)
        offers |= _column_offer(result, column, name, style.TWO_SIDED)
    has_direct = _has_direct(result, "direct_rse")
    offers["rse"] = MapOffer(_("Precision (RSE)"), partial(_precision_view, result), has_direct)
    return offers


def offered_maps(result: AnalysisResult) -> dict[str, MapOffer]:
    """Each map that the result can give, by its key."""
    table, has_direct = result.table, _has_direct(result)
    name = _("UN categories") if result.classes.of_the_un else _("Bands")
    offers = {
        "categories": MapOffer(name, partial(_categories_view, result), has_direct),
        "continuous": MapOffer(_("Finer scale"), partial(_finer_view, result), has_direct),
    }
    if "change" in table:
        name = _("Change since {year}", year=str(result.change_from))
        offers["change"] = MapOffer(name, partial(_change_view, result))
    offers |= _register_offers(result)
    if table["rse"].notna().any():
        offers |= _uncertainty_offers(result)
    if "published" in table:
        make = partial(_categories_view, result, published=True)
        offers["published"] = MapOffer(_("Beside the published estimates"), make, has_direct)
    offers |= _column_offer(result, "gamma", _("Weight on the area's own data (γ)"), style.COOL)
    for key, label in zip(result.classes.keys, result.classes.labels, strict=True):
        name = _("Probability of: {category}", category=label)
        offers |= _column_offer(result, probability_column(key), name, style.COOL)
    spacing, stopping = (
        _("Level (M): lower means more spacing"),
        _("Stopping (m): higher means more"),
    )
    offers |= _column_offer(result, "M", spacing, style.COOL, is_share=False)
    offers |= _column_offer(result, "m", stopping, style.WARM, is_share=False)
    return offers
