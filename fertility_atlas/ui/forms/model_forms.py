"""The controls for an estimator's options. Each is drawn only for estimators that read it."""

from contextlib import suppress
from functools import partial

import pandas as pd
import streamlit as st

from estimators.demography.quadratic_spline import PARAMETERS
from estimators.indicators import INDICATORS
from estimators.notices import Notice, Refusal, note
from fertility_atlas.covariates.auxiliary import Covariates
from fertility_atlas.covariates.pool import FROM_THE_MAP, offered_covariates
from fertility_atlas.figures.tables.readable_tables import heading
from fertility_atlas.files.formats import opening
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _, say
from fertility_atlas.models.age_curves.coale_trussell import CURVE_METHODS, STANDARDS
from fertility_atlas.models.catalogue import (
    METHODS,
    indicators_of,
    obstacle,
    request_of,
    suited,
    with_estimator,
)
from fertility_atlas.models.classical.fay_herriot import VARIANCE_METHODS
from fertility_atlas.models.classical.poisson_gamma import PRIORS
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.settings.analysis import KeyPath
from fertility_atlas.surveys.own_children.area_life_tables import DEFAULT_LEVEL
from fertility_atlas.surveys.own_children.route import own_children_years
from fertility_atlas.ui import show, widgets
from fertility_atlas.ui.uploads import other_uploads
from fertility_atlas.ui.widgets import Bound, setting


def _said(options: dict[str, Notice]) -> dict[str, str]:
    return {key: say(name) for key, name in options.items()}


def indicator_and_estimator(work: Workspace) -> None:
    analysis = work.analysis

    def choose(estimator: str, indicator: str | None = None) -> None:
        work.analysis = suited(with_estimator(work.analysis, estimator, indicator))

    obstacles = {name: obstacle(method, analysis) for name, method in METHODS.items()}
    left, right = st.columns([1, 2.4])
    with left:
        indicators = {name: _(INDICATORS[name].name) for name in indicators_of(analysis)}
        widgets.select(
            _("Indicator"),
            Bound("indicator", analysis.indicator, partial(choose, analysis.model.estimator)),
            indicators,
        )
    with right:
        offered = {
            name: _(METHODS[name].label) for name, reason in obstacles.items() if reason is None
        }
        widgets.radio(_("Estimator"), Bound("estimator", analysis.model.estimator, choose), offered)
    with st.expander(_("Why the other estimators are not offered")):
        st.markdown(
            show.bullets(
                f"{_(METHODS[name].label)}: {say(reason)}"
                for name, reason in obstacles.items()
                if reason
            )
        )


def offer_newer_model(work: Workspace, provinces: int) -> None:
    """To an analysis that was saved with an earlier one, if its data can gain from it."""
    model = work.analysis.model
    changes: dict[KeyPath, object] = {("model", "regional_spread"): True}
    joint = work.analysis.edited({("model", "joint"): True})
    if not model.joint and "panel" in work.runner.evidence(joint).tables:
        changes["model", "joint"] = True
        reason = _(
            "This analysis uses the model of one indicator. The data has ages, so the newer model "
            "can fit all ages and years together. It is often more accurate, and its numbers will "
            "differ a little."
        )
    elif not model.regional_spread and (model.joint or provinces > 1):
        reason = _(
            "This analysis takes areas to vary equally in every region. The newer model lets that "
            "differ between provinces, so its numbers may differ a little."
        )
    else:
        return
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.markdown(show.plain(reason), width="stretch")
        widgets.button(_("Use the newer model"), partial(work.edit, changes))


def numeric(pool: Covariates, names: list[str]) -> list[str]:
    return [
        name
        for name in names
        if pd.api.types.is_numeric_dtype(pool.frame[name]) or name in pool.problems
    ]


def covariate_choice(work: Workspace, pool: Covariates) -> None:
    model, names = work.analysis.model, offered_covariates(pool, work.analysis)
    about = {name: _(label) for name, label in FROM_THE_MAP.items()} | pool.labels
    labelled = {name: f"{name}: {about[name][:50]}" if name in about else name for name in names}

    def choose(chosen: list[str]) -> None:
        worded = set(names) - set(numeric(pool, names))
        work.edit(
            {
                ("model", "covariates"): chosen,
                ("model", "categorical"): [
                    n for n in chosen if n in worded or n in model.categorical
                ],
            }
        )

    label = (
        _("Candidate covariates: the model weighs them itself")
        if METHODS[model.estimator].weighs_covariates
        else _("Covariates")
    )
    widgets.several(label, Bound("covariates", model.covariates, choose), labelled)


def small_area_options(work: Workspace) -> None:
    model = work.analysis.model
    method = METHODS[model.estimator]
    selections = {
        "none": _("Keep them all"),
        "backward": _("Backward elimination"),
        "stepwise": _("Stepwise selection"),
    }
    screens = {
        level: _("p below {level}", level=level)
        for level in (0.05, 0.1, 0.2, model.screening)
        if level
    }
    gaps = {
        "refuse": _("Stop and tell me"),
        "mean": _("Use its average"),
        "leave_out": _("Give that area no model estimate"),
    }
    unsampled = {
        "synthetic": _("The regression's prediction"),
        "similar": _("Borrow from similar areas"),
    }
    controls = {
        "method": partial(
            widgets.select,
            _("Fitted by"),
            options=_said({key: VARIANCE_METHODS[key] for key in method.variants}),
        ),
        "prior": partial(widgets.select, _("Prior"), options=_said(PRIORS)),
        "screening": partial(
            widgets.select, _("Screen by correlation"), options=screens, none=_("No screening")
        ),
        "selection": partial(widgets.select, _("Selection of covariates"), options=selections),
    }
    further = {
        "categorical": partial(widgets.several, _("Treat as categories"), options=model.covariates),
        "missing_covariates": partial(
            widgets.select, _("Where a covariate is missing"), options=gaps
        ),
        "unsampled": partial(widgets.select, _("Unsampled areas get"), options=unsampled),
        "scale": partial(
            widgets.select,
            _("Scale"),
            options={"natural": _("Rates as they are"), "log": _("Logarithms of the rates")},
        ),
        "smooth_variances": partial(widgets.toggle, _("Smooth the sampling variances")),
        "adjusted": partial(widgets.toggle, _("Keep the variance between areas above zero")),
    }

    def draw(offered: dict[str, partial]) -> None:
        keys = [key for key in offered if key in method.options]
        for start in range(0, len(keys), 3):
            for place, key in zip(
                st.columns(3, vertical_alignment="bottom"), keys[start : start + 3], strict=False
            ):
                with place:
                    offered[key](setting("model", key))

    draw(controls)
    with st.expander(_("More options")):
        draw(further)
        _side_table(
            work, "neighbours", _("Neighbours from a file: two columns, an area and its neighbour")
        )


def _side_table(work: Workspace, key: str, label: str) -> None:
    if source := work.analysis.get(("model", key)):
        widgets.button(
            _("Remove {file}", file=source.file), partial(work.edit, {("model", key): None})
        )
    else:
        widgets.upload(label, key, opening.SUFFIXES, partial(other_uploads.add_model_table, key))


def mortality(work: Workspace) -> None:
    """The life table and the years, for own-children rates."""
    model = work.analysis.model
    key = "life_table_level" if model.life_expectancy is None else "life_expectancy"
    value = getattr(model, key)
    kinds = {
        "life_table_level": _("Coale-Demeny West level"),
        "life_expectancy": _("Female life expectancy"),
    }

    def set_to(kind: str, new: float | str | None) -> None:
        work.edit({("model", own): None for own in ("life_table", *kinds)} | {("model", kind): new})

    columns: list[str] = []
    with suppress(Refusal):  # the Data page shows what is wrong with a file
        columns = [
            name
            for source in work.analysis.auxiliary
            for name in work.runner.auxiliary(work.analysis, source).frame
        ]
    usual = {"life_table_level": DEFAULT_LEVEL, "life_expectancy": 72.5}
    places = st.columns(4)
    if model.life_table is None:
        with places[0]:
            widgets.select(
                _("Mortality given as"),
                Bound("mortality", key, lambda kind: set_to(kind, usual[kind])),
                kinds,
            )
        with places[1]:
            same = None if isinstance(value, str) else value
            widgets.number(
                _("The same in every area"),
                Bound(key, same, lambda new: set_to(key, new or usual[key])),
                placeholder="–",
            )
        with places[2]:
            widgets.select(
                _("Or by area, from the column"),
                Bound(f"{key} column", value, lambda new: set_to(key, new or usual[key])),
                columns,
                none="–",
            )
    with places[3]:
        widgets.slider(
            _("Years before the interview"),
            setting("model", "years", default=own_children_years(request_of(work.analysis))),
            1,
            15,
        )
    with st.expander(_("Your own life table"), expanded=model.life_table is not None):
        _side_table(work, "life_table", _("Columns age, female and male, with the survivors l(x)"))


def spline_parameters(fixed: Bound) -> None:
    def write(name: str, value: float | None) -> None:
        fixed.write(
            {key: own for key, own in (fixed.value | {name: value}).items() if own is not None}
        )

    st.caption(_("Type a value to fix a parameter; leave it empty to fit it."))
    for place, name in zip(st.columns(4), PARAMETERS, strict=True):
        with place:
            widgets.number(
                heading(name),
                Bound(f"{fixed.key} {name}", fixed.value.get(name), partial(write, name)),
                placeholder=_("Fitted"),
            )


def marital_options(method: Bound) -> None:
    left, right, _rest = st.columns([1, 1, 2])
    with left:
        widgets.select(_("Standard"), setting("model", "standard"), STANDARDS)
    with right:
        widgets.select(_("Fitting method"), method, _said(CURVE_METHODS))


def fit_label(result: AnalysisResult) -> Notice:
    """What tells one kept fit from another."""
    model, options = result.analysis.model, result.method.options
    variant = (
        model.prior.upper()
        if "prior" in options
        else (model.method or "").upper()
        if "method" in options
        else ""
    )
    return note(
        "{method}{variant}, {count:covariate|covariates}",
        method=Notice(result.method.label),
        variant=f" ({variant})" * bool(variant),
        count=len(result.outcome.kept),
    )
