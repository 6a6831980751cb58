"""What a map shows, apart from how it is drawn: the screen and the printed page share it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from fertility_atlas.figures import style
from fertility_atlas.i18n import _, say
from fertility_atlas.indicators import RELIABLE_RSE, UNRELIABLE_RSE, Classes, bands
from fertility_atlas.results.estimates import probability_column
from fertility_atlas.results.findings import LIKELY
from fertility_atlas.results.result import Result
from geodata.geography import Geography
from geodata.outlines import Outlines, outline

_SHADES = 24
_MOST_EXTENTS = 50
_outlines: WeakKeyDictionary[Geography, dict[object, Outlines]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Panel:
    """`fill` is each area's position in the view's colours, or -1. `marks` are areas by symbol."""

    title: str
    fill: pd.Series
    marks: dict[str, pd.Index] = field(default_factory=dict)

    def within(self, outlines: Outlines) -> tuple[pd.Series, dict[str, pd.Index]]:
        """The fill of every area that is drawn, and the marks that fall on them."""
        drawn = outlines.shapes.index
        marks = {symbol: areas.intersection(drawn) for symbol, areas in self.marks.items()}
        return self.fill.reindex(drawn, fill_value=-1), {
            symbol: areas for symbol, areas in marks.items() if len(areas)
        }


@dataclass(frozen=True, eq=False)
class View:
    """Panels on one legend, which has `labels` for classes or a `span` for a continuous scale."""

    title: str
    panels: list[Panel]
    colours: list[str]
    labels: list[str] | None = None
    span: tuple[float, float] | None = None
    column: str | None = None  # what is mapped, where that is not an estimate


def mark_labels() -> dict[str, str]:
    return {
        "hatch": _("Category uncertain"),
        "circle": _("Not sampled"),
        "circle-open": _("No births in the sample"),
        "x-thin": _("RSE above 50%"),
    }


def extent(result: Result, province: str | None, pixels: int = 1100) -> Outlines:
    """The outlines to draw: one province's areas, or those of every province in the result."""
    geography = result.geography
    assert geography is not None
    provinces = frozenset([province] if province else result.table["province"])
    known = _outlines.setdefault(geography, {})
    found = known.get((provinces, pixels))
    if found is None:
        found = outline(
            geography.areas["geometry"][geography.areas["province"].isin(provinces)], pixels
        )
        if len(known) >= _MOST_EXTENTS:
            known.clear()
        known[provinces, pixels] = found
    return found


def credit(result: Result) -> str:
    assert result.geography is not None
    parts = [_("Simulated data.")] * result.analysis.simulated
    parts += [_("Source: {source}.", source=result.analysis.source)] * bool(result.analysis.source)
    return " ".join([*parts, _("Boundaries: {credit}.", credit=result.geography.credit)])


def _marks(result: Result, column: str, hatched: bool) -> dict[str, pd.Index]:
    """One symbol an area at most. On the direct map an unsampled area is grey instead."""
    table = result.table
    if column == "published" or result.method.extrapolates:
        return {}
    rse = table["direct_rse" if column == "direct" else "rse"]
    which = {
        "hatch": (table["p_category"] < LIKELY) & hatched & (column == "estimate"),
        "circle": (table["status"] == "unsampled") & table[column].notna() & result.is_modelled,
        "circle-open": table["status"] == "no_events",
        "x-thin": (table["status"] == "sampled") & (rse > UNRELIABLE_RSE),
    }
    return {symbol: table.index[marked] for symbol, marked in which.items() if marked.any()}


def _columns(result: Result, published: bool) -> dict[str, str]:
    columns = {"direct": _("Direct estimate")} if result.is_modelled else {}
    columns["estimate"] = _("Estimate: {method}", method=_(result.method.label))
    return columns | (
        {"published": _("As published")} if published and "published" in result.table else {}
    )


def _classed(
    result: Result,
    title: str,
    classes: Classes,
    colours: list[str],
    columns: dict[str, str],
    marked: bool = True,
) -> View:
    panels = [
        Panel(
            name,
            pd.Series(classes.index(result.table[column].to_numpy()), result.table.index),
            _marks(result, column, classes is result.classes) if marked else {},
        )
        for column, name in columns.items()
    ]
    return View(title, panels, colours, [say(label) for label in classes.labels])


def _continuous(
    result: Result,
    title: str,
    columns: dict[str, str],
    scale: tuple[str, ...],
    span: tuple[float, float] | None = None,
    marked: bool = False,
) -> View:
    values = result.table[list(columns)]
    low, high = span or (values.min(axis=None), values.max(axis=None))
    low, high = (low, high) if low < high else (np.nan_to_num(low), np.nan_to_num(low) + 1)
    fills = ((values - low) / (high - low) * _SHADES).clip(0, _SHADES - 1).fillna(-1).astype(int)
    panels = [
        Panel(name, fills[column], _marks(result, column, False) if marked else {})
        for column, name in columns.items()
    ]
    return View(
        title,
        panels,
        style.shades(scale, _SHADES),
        span=(float(low), float(high)),
        column=None if marked else next(iter(columns)),
    )


def _precision(result: Result) -> View:
    columns = {"direct_rse": _("Direct estimate")} if result.is_modelled else {}
    columns["rse"] = _columns(result, False)["estimate"]
    classes = bands((10, RELIABLE_RSE, UNRELIABLE_RSE))
    return _classed(
        result,
        _("Relative standard error (%)"),
        classes,
        style.shades(style.COOL, 4),
        columns,
        marked=False,
    )


def _side(result: Result, column: str, level: float, title: str) -> View:
    """Above or below a level, and whether that is at least 90% probable."""
    table = result.table
    above, sure = table["estimate"] > level, (table[column] - 0.5).abs() >= 0.4
    fill = pd.Series(np.where(above, 2 + sure, 1 - sure), table.index).where(
        table["estimate"].notna(), -1
    )
    labels = [_("Clearly below"), _("Probably below"), _("Probably above"), _("Clearly above")]
    panel = Panel(
        _("“Clearly” means at least 90% probable"), fill, _marks(result, "estimate", False)
    )
    return View(title, [panel], [style.TWO_SIDED[k] for k in (0, 1, 3, 4)], labels)


def views(result: Result, published: bool = False) -> dict[str, tuple[str, Callable[[], View]]]:
    """Each map that the result can give: its name, and how to make it."""
    table, columns = result.table, _columns(result, published)
    title = style.unit(result, _(result.indicator.short))
    found: dict[str, tuple[str, Callable[[], View]]] = {
        "categories": (
            _("UN categories") if result.classes.of_the_un else _("Bands"),
            partial(
                _classed,
                result,
                title,
                result.classes,
                style.class_colours(result.classes),
                columns,
            ),
        ),
        "continuous": (
            _("Continuous scale"),
            partial(_continuous, result, title, columns, style.WARM, marked=True),
        ),
    }

    def add(
        column: str, name: str, scale: tuple[str, ...], span: tuple[float, float] | None = (0, 1)
    ) -> None:
        if column in table and table[column].notna().any():
            found[column] = (name, partial(_continuous, result, name, {column: ""}, scale, span))

    if table["rse"].notna().any():
        found["rse"] = (_("Precision (RSE)"), partial(_precision, result))
        levels = {
            "p_above_overall": (
                result.overall,
                _("the overall rate ({value:.4g})", value=result.overall),
            )
        }
        if result.target is not None:
            levels["p_above_target"] = (
                result.target,
                _("the target ({value})", value=result.target),
            )
        for column, (level, what) in reversed(levels.items()):
            name = _("Above or below {level}", level=what)
            found[f"side_{column}"] = (name, partial(_side, result, column, level, name))
            add(column, _("Probability of being above {level}", level=what), style.TWO_SIDED)
    add("gamma", _("Weight on the area's own survey (γ)"), style.COOL)
    for key, label in zip(result.classes.keys, result.classes.labels, strict=True):
        add(probability_column(key), _("Probability of: {category}", category=label), style.COOL)
    add("M", _("Level (M): lower means more spacing"), style.COOL, None)
    add("m", _("Stopping (m): higher means more"), style.WARM, None)
    return found


def columns_for(view: View, outlines: Outlines) -> int:
    """Panels stand side by side, unless that would shrink a wide, crowded map past reading."""
    crowded = len(outlines.rings) > 60 and outlines.aspect > 1.8
    return 1 if crowded else min(len(view.panels), 2 if outlines.aspect > 1.2 else 3)
