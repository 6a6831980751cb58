"""What a map shows, apart from how it is drawn: the screen and the printed page share it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from estimators.value_classes import Classes, bands
from fertility_atlas.figures import labels, style
from fertility_atlas.figures.maps import registers
from fertility_atlas.figures.maps.regions import Region
from fertility_atlas.i18n import _, say
from fertility_atlas.results import flags
from fertility_atlas.results.estimates_table import probability_column
from fertility_atlas.results.quality_labels import RELIABLE_RSE, UNRELIABLE_RSE
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import trends
from fertility_atlas.surveys.stacked_files.countries import chosen_country_names
from fertility_atlas.text import findings, wording
from fertility_atlas.text.wording import LIKELY

NO_ESTIMATE, TOO_FAR = -1, -2  # fills that are no colour of the view
NEARLY_ALL = 0.8
_SHADES = 24


@dataclass(frozen=True, eq=False)
class Panel:
    """`fill` is each area's position in the view's colours. `marks` are areas by kind of mark."""

    title: str
    fill: pd.Series
    marks: dict[str, pd.Index] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class MapView:
    """Panels on one legend, which has `labels` for classes or a `span` for a continuous scale."""

    title: str
    panels: list[Panel]
    colours: list[str]
    labels: list[str] | None = None
    span: tuple[float, float] | None = None
    column: str | None = None  # what is mapped, where that is not an estimate
    note: str = ""
    of_categories: bool = False
    register: registers.Completeness | None = None  # where that is mapped, and not a rate

    def colours_of(self, panel: Panel) -> dict[str, str]:
        palette = [*self.colours, "#ffffff", style.NO_ESTIMATE]
        return {area: palette[fill] for area, fill in panel.fill.items()}


@dataclass(frozen=True)
class MapChoices:
    """What the reader has chosen. `beside` adds the direct map, where the view has one."""

    region: Region
    beside: bool = False
    marks: bool = True


@dataclass(frozen=True)
class MapOffer:
    name: str
    make: Callable[[MapChoices], MapView]
    has_direct: bool = False


def credit(result: AnalysisResult) -> str:
    assert result.geography is not None
    parts = [_("Simulated data.")] * result.analysis.simulated
    if country := chosen_country_names(result.analysis.surveys.values()):
        parts.append(f"{country}.")
    parts += [_("Source: {source}.", source=result.analysis.source)] * bool(result.analysis.source)
    return " ".join([*parts, _("Boundaries: {credit}.", credit=result.geography.credit)])


def mapped_rows(result: AnalysisResult, region: Region) -> pd.DataFrame:
    """The areas whose estimate gets a colour."""
    table = region.rows(result.table)
    return table[table["estimate"].notna() & ~flags.has(table, "extrapolated")]


def _marks(result: AnalysisResult, look: MapChoices, column: str) -> dict[str, pd.Index]:
    """One symbol an area at most. On the direct map an unsampled area is grey instead."""
    if column == "published" or result.method.extrapolates or not look.marks:
        return {}
    table = mapped_rows(result, look.region)
    modelled = result.is_modelled and column != "direct"
    rse = table["direct_rse" if column == "direct" else "rse"]
    which = {
        "conflict": flags.has(table, "conflict"),
        "unsampled": (table["status"] == "unsampled") & modelled,
        "no_events": (table["status"] == "no_events") & (not modelled),
        "imprecise": (rse > UNRELIABLE_RSE) & table[column].notna(),
    }
    first = pd.Series(np.select(list(which.values()), list(which), ""), table.index)
    return {kind: own.index for kind, own in first.groupby(first) if kind}


def _panel(
    result: AnalysisResult, look: MapChoices, title: str, fill: pd.Series, column: str = ""
) -> Panel:
    """With a `column` of estimates, the panel has that column's marks."""
    fill = look.region.rows(result.table).index.to_series().map(fill)
    if column not in ("direct", "published"):
        fill = fill.mask(result.flagged("extrapolated")[fill.index], TOO_FAR)
    return Panel(title, fill.astype(int), _marks(result, look, column) if column else {})


def _has_direct(result: AnalysisResult, column: str = "direct") -> bool:
    return result.is_modelled and bool(result.table[column].notna().any())


def _columns(result: AnalysisResult, look: MapChoices, published: bool = False) -> dict[str, str]:
    """The estimate comes first."""
    columns = {"estimate": labels.estimates_and_method(result)}
    if look.beside and _has_direct(result):
        columns["direct"] = labels.direct(result, _("Direct estimate"))
    if published:
        columns["published"] = _("As published")
    return columns


def _rate_title(result: AnalysisResult) -> str:
    name = _(result.indicator.short)
    if result.is_official:
        name = _("Official {indicator}", indicator=name)
    return style.with_years(result, style.with_unit(result, name))


def _fill(classes: Classes, values: pd.Series) -> pd.Series:
    return pd.Series(classes.index(values.to_numpy()), values.index)


def _categories(result: AnalysisResult, look: MapChoices, published: bool = False) -> MapView:
    """Doubt is hatched while it is the exception. Once it is the rule, the sure are ticked."""
    panels = [
        _panel(result, look, name, _fill(result.classes, result.table[column]), column)
        for column, name in _columns(result, look, published).items()
    ]
    chances, note = mapped_rows(result, look.region)["p_category"].dropna(), ""
    uncertain, marks = chances < LIKELY, panels[0].marks
    if look.marks and uncertain.any() and not result.method.extrapolates:
        if uncertain.mean() <= 0.5:
            marks["uncertain"] = chances.index[uncertain]
        else:
            sure = chances.index[~uncertain].difference([a for own in marks.values() for a in own])
            marks |= {"sure": sure} if len(sure) else {}
            note = say(findings.uncertain_categories(result, int(uncertain.sum()), len(chances)))
    return MapView(
        _rate_title(result),
        panels,
        style.class_colours(result.classes),
        list(map(say, result.classes.labels)),
        note=note,
        of_categories=True,
    )


def finer_scale_offer(result: AnalysisResult, region: Region) -> str:
    """Where nearly all share a category, the words that offer the finer scale."""
    counts = mapped_rows(result, region)["category"].value_counts()
    if counts.sum() < 3 or counts.iloc[0] < NEARLY_ALL * counts.sum():
        return ""
    return _(
        "{count} of {all} share one category: show the finer scale",
        count=int(counts.iloc[0]),
        all=int(counts.sum()),
    )


def _shaded(values: pd.Series, span: tuple[float, float]) -> pd.Series:
    steps = (values - span[0]) / (span[1] - span[0]) * _SHADES
    return steps.clip(0, _SHADES - 1).fillna(NO_ESTIMATE)


def _span(values: pd.Series) -> tuple[float, float]:
    low, high = np.nan_to_num([values.min(), values.max()])
    return float(low), float(high if low < high else low + 1)


def _finer(result: AnalysisResult, look: MapChoices) -> MapView:
    """The scale spans the region's estimates, so a direct estimate may lie beyond its ends."""
    span = _span(mapped_rows(result, look.region)["estimate"])
    panels = [
        _panel(result, look, name, _shaded(result.table[column], span), column)
        for column, name in _columns(result, look).items()
    ]
    beyond = _("A direct estimate beyond the scale has the colour of its end.")
    return MapView(
        _rate_title(result),
        panels,
        style.shades(style.FINE, _SHADES),
        span=span,
        note=beyond * (len(panels) > 1),
    )


def _column(
    result: AnalysisResult,
    column: str,
    title: str,
    scale: tuple[str, ...],
    share: bool,
    look: MapChoices,
) -> MapView:
    span = (0, 1) if share else _span(look.region.rows(result.table)[column])
    panel = _panel(result, look, "", _shaded(result.table[column], span))
    return MapView(title, [panel], style.shades(scale, _SHADES), span=span, column=column)


def _precision(result: AnalysisResult, look: MapChoices) -> MapView:
    classes = bands((10, RELIABLE_RSE, UNRELIABLE_RSE))
    columns = {"estimate": "rse", "direct": "direct_rse"}
    panels = [
        _panel(result, look, name, _fill(classes, result.table[columns[column]]))
        for column, name in _columns(result, look).items()
        if column == "estimate" or _has_direct(result, "direct_rse")
    ]
    return MapView(
        _("Relative standard error (%)"),
        panels,
        style.shades(style.COOL, 4),
        list(map(say, classes.labels)),
    )


def _side(
    result: AnalysisResult, column: str, level: float, title: str, look: MapChoices
) -> MapView:
    """Above or below a level, and whether that is at least 90% probable."""
    table = result.table
    above, sure = table["estimate"] > level, (table[column] - 0.5).abs() >= 0.4
    fill = pd.Series(np.where(above, 2 + sure, 1 - sure), table.index)
    return MapView(
        style.with_years(result, title),
        [_panel(result, look, "", fill.where(table["estimate"].notna(), NO_ESTIMATE), "estimate")],
        [style.TWO_SIDED[k] for k in (0, 1, 3, 4)],
        [_("Clearly below"), _("Probably below"), _("Probably above"), _("Clearly above")],
        note=_("“Clearly” means at least 90% probable"),
    )


def _change(result: AnalysisResult, look: MapChoices) -> MapView:
    fill = trends.directions(result).map({key: k for k, key in enumerate(trends.DIRECTIONS)})
    title = _(
        "Change in {indicator} from {first} to {last}",
        indicator=_(result.indicator.short),
        first=str(result.change_from),
        last=style.period_text(result.problem.evidence.period),
    )
    return MapView(
        title,
        [
            _panel(
                result, look, "", fill.reindex(result.table.index).fillna(NO_ESTIMATE), "estimate"
            )
        ],
        list(style.TWO_SIDED[::2]),
        list(map(_, trends.DIRECTIONS.values())),
        column="change",
        note=_("A change is clear when its 95% interval excludes zero."),
    )


def _completeness(
    result: AnalysisResult, register: registers.Completeness, look: MapChoices
) -> MapView:
    panel = _panel(
        result, look, "", register.classes.reindex(result.table.index, fill_value=NO_ESTIMATE)
    )
    areas = register.within(result, look.region).index
    if look.marks and len(unclear := areas[register.could_be_complete[areas]]):
        panel.marks["could_be_complete"] = unclear
    return MapView(
        _("Share of births registered, {year}", year=str(register.year)),
        [panel],
        registers.COLOURS,
        registers.class_names(),
        note=register.note(),
        register=register,
    )


def offered_maps(result: AnalysisResult) -> dict[str, MapOffer]:
    """Each map that the result can give."""
    table, has_direct = result.table, _has_direct(result)
    name = _("UN categories") if result.classes.of_the_un else _("Bands")
    found = {
        "categories": MapOffer(name, partial(_categories, result), has_direct),
        "continuous": MapOffer(_("Finer scale"), partial(_finer, result), has_direct),
    }

    if "change" in table:
        since = _("Change since {year}", year=str(result.change_from))
        found["change"] = MapOffer(since, partial(_change, result))
    for key, register in (in_view := registers.in_view(result)).items():
        name = _("Completeness of the register")
        if len(in_view) > 1:
            name = _("Completeness of {files}", files=register.files)
        found[key] = MapOffer(name, partial(_completeness, result, register))

    def add(column: str, name: str, scale: tuple[str, ...], share: bool = True) -> None:
        if column in table and table[column].notna().any():
            found[column] = MapOffer(name, partial(_column, result, column, name, scale, share))

    if table["rse"].notna().any():
        overall = _("the overall rate ({value:.4g})", value=result.overall)
        levels = {"p_above_overall": (result.overall, overall)}
        if result.target is not None:
            target = say(wording.threshold(result))
            levels = {"p_above_target": (result.target, target)} | levels
        for column, (level, what) in levels.items():
            name = _("Above or below {level}", level=what)
            found[f"side_{column}"] = MapOffer(name, partial(_side, result, column, level, name))
            add(column, _("Probability of being above {level}", level=what), style.TWO_SIDED)
        found["rse"] = MapOffer(
            _("Precision (RSE)"), partial(_precision, result), _has_direct(result, "direct_rse")
        )
    if "published" in table:
        found["published"] = MapOffer(
            _("Beside the published estimates"),
            partial(_categories, result, published=True),
            has_direct,
        )
    add("gamma", _("Weight on the area's own survey (γ)"), style.COOL)
    for key, label in zip(result.classes.keys, result.classes.labels, strict=True):
        add(probability_column(key), _("Probability of: {category}", category=label), style.COOL)
    add("M", _("Level (M): lower means more spacing"), style.COOL, False)
    add("m", _("Stopping (m): higher means more"), style.WARM, False)
    return found
