"""The controls for an estimator's options. Each is drawn only for estimators that read it."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st

from estimators.demography.quadratic_spline import PARAMETERS
from estimators.excerpts import excerpt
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
    with_estimator,
    with_suitable_choices,
)
from fertility_atlas.models.classical.fay_herriot import VARIANCE_METHODS
from fertility_atlas.models.classical.poisson_gamma import PRIORS
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.settings.analysis import KeyPath
from fertility_atlas.surveys.own_children.area_life_tables import DEFAULT_LEVEL
from fertility_atlas.surveys.own_children.route import own_children_years
from fertility_atlas.ui import column_layout, show, widgets
from fertility_atlas.ui.uploads import table_uploads
from fertility_atlas.ui.widgets import Binding, setting

_LONGEST_LABEL = 50  # characters
_USUAL_LIFE_EXPECTANCY = 72.5

# For each key of the model's settings, what draws its widget.
_Controls = dict[str, Callable[[Binding], object]]


def _translated(options: dict[str, Notice]) -> dict[str, str]:
    return {key: say(name) for key, name in options.items()}


def indicator_and_estimator(workspace: Workspace) -> None:
    """Draw the choice of indicator and estimator, with why the other estimators do not suit."""
    analysis = workspace.analysis

    def choose(estimator: str, indicator: str | None = None) -> None:
        workspace.analysis = with_suitable_choices(
            with_estimator(workspace.analysis, estimator, indicator)
        )

    obstacles = {name: obstacle(method, analysis) for name, method in METHODS.items()}
    left, right = st.columns([1, 2.4])
    with left:
        indicators = {name: _(INDICATORS[name].name) for name in indicators_of(analysis)}
        widgets.select(
            _("Indicator"),
            Binding("indicator", analysis.indicator, partial(choose, analysis.model.estimator)),
            indicators,
        )
    with right:
        estimators = {
            name: _(METHODS[name].label) for name, reason in obstacles.items() if reason is None
        }
        widgets.radio(
            _("Estimator"), Binding("estimator", analysis.model.estimator, choose), estimators
        )
    with st.expander(_("Why the other estimators are not offered")):
        st.markdown(
            show.bullets(
                f"{_(METHODS[name].label)}: {say(reason)}"
                for name, reason in obstacles.items()
                if reason
            )
        )


def offer_newer_model(workspace: Workspace, province_count: int) -> None:
    """Offer the newer model to an analysis saved with an earlier one, if its data can gain."""
    model = workspace.analysis.model
    changes: dict[KeyPath, object] = {("model", "regional_spread"): True}
    as_joint = workspace.analysis.edited({("model", "joint"): True})
    if not model.joint and "panel" in workspace.runner.evidence(as_joint).tables:
        changes["model", "joint"] = True
        reason = _(
            "This analysis uses the model of one indicator. The data has ages, so the newer model "
            "can fit all ages and years together. It is often more accurate, and its numbers will "
            "differ a little."
        )
    elif not model.regional_spread and (model.joint or province_count > 1):
        reason = _(
            "This analysis assumes that the differences between areas are equally large "
            "everywhere. The newer model lets their size vary by province, so its numbers may "
            "differ a little."
        )
    else:
        return
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.markdown(show.plain(reason), width="stretch")
        widgets.button(_("Use the newer model"), partial(workspace.edit, changes))


def numeric_columns(pool: Covariates, names: list[str]) -> list[str]:
    """The names of columns that hold numbers, or that would once a problem is mended."""
    return [
        name
        for name in names
        if pd.api.types.is_numeric_dtype(pool.frame[name]) or name in pool.problems
    ]


def covariate_choice(workspace: Workspace, pool: Covariates) -> None:
    model = workspace.analysis.model
    names = offered_covariates(pool, workspace.analysis)
    descriptions = {name: _(label) for name, label in FROM_THE_MAP.items()} | pool.labels
    labels = {
        name: f"{name}: {excerpt(descriptions[name], _LONGEST_LABEL)}"
        if name in descriptions
        else name
        for name in names
    }

    def choose(covariates: list[str]) -> None:
        text_columns = set(names) - set(numeric_columns(pool, names))
        categorical = [
            name for name in covariates if name in text_columns or name in model.categorical
        ]
        workspace.edit({("model", "covariates"): covariates, ("model", "categorical"): categorical})

    if METHODS[model.estimator].weighs_covariates:
        label = _("Candidate covariates: the model weighs them itself")
    else:
        label = _("Covariates")
    widgets.multiselect(label, Binding("covariates", model.covariates, choose), labels)


def _main_controls(workspace: Workspace) -> _Controls:
    model = workspace.analysis.model
    variance_methods = {key: VARIANCE_METHODS[key] for key in METHODS[model.estimator].variants}
    screening_levels = {
        level: _("p below {level}", level=level)
        for level in (0.05, 0.1, 0.2, model.screening)
        if level
    }
    selections = {
        "none": _("Keep them all"),
        "backward": _("Backward elimination"),
        "stepwise": _("Stepwise selection"),
    }
    return {
        "method": partial(widgets.select, _("Fitted by"), options=_translated(variance_methods)),
        "prior": partial(widgets.select, _("Prior"), options=_translated(PRIORS)),
        "screening": partial(
            widgets.select,
            _("Screen by correlation"),
            options=screening_levels,
            none=_("No screening"),
        ),
        "selection": partial(widgets.select, _("Selection of covariates"), options=selections),
    }


def _further_controls(workspace: Workspace) -> _Controls:
    covariates = workspace.analysis.model.covariates
    if_missing = {
        "refuse": _("Stop and tell me"),
        "mean": _("Use its average"),
        "leave_out": _("Give that area no model estimate"),
    }
    if_unsampled = {
        "synthetic": _("The regression's prediction"),
        "similar": _("Borrow from similar areas"),
    }
    scales = {"natural": _("Rates as they are"), "log": _("Logarithms of the rates")}
    return {
        "categorical": partial(widgets.multiselect, _("Treat as categories"), options=covariates),
        "missing_covariates": partial(
            widgets.select, _("Where a covariate is missing"), options=if_missing
        ),
        "unsampled": partial(widgets.select, _("Unsampled areas get"), options=if_unsampled),
        "scale": partial(widgets.select, _("Scale"), options=scales),
        "smooth_variances": partial(widgets.checkbox, _("Smooth the sampling variances")),
        "adjusted": partial(widgets.checkbox, _("Keep the variance between areas above zero")),
    }


def small_area_options(workspace: Workspace) -> None:
    """Draw the options that the small area estimator in use reads."""
    method = METHODS[workspace.analysis.model.estimator]

    def draw(controls: _Controls) -> None:
        keys = [key for key in controls if key in method.options]
        for cell, key in column_layout.cells(keys, per_row=3, alignment="bottom"):
            with cell:
                controls[key](setting("model", key))

    draw(_main_controls(workspace))
    with st.expander(_("More options")):
        draw(_further_controls(workspace))
        label = _("Neighbours from a file: two columns, an area and its neighbour")
        _model_table_upload(workspace, "neighbours", label)


def _model_table_upload(workspace: Workspace, key: str, label: str) -> None:
    if source := workspace.analysis.get(("model", key)):
        widgets.button(
            _("Remove {file}", file=source.file), partial(workspace.edit, {("model", key): None})
        )
    else:
        widgets.upload(label, key, opening.SUFFIXES, partial(table_uploads.add_model_table, key))


def _auxiliary_columns(workspace: Workspace) -> list[str]:
    analysis = workspace.analysis
    try:
        return [
            name
            for source in analysis.auxiliary
            for name in workspace.runner.auxiliary(analysis, source).frame
        ]
    except Refusal:  # the Data page shows what is wrong with a file
        return []


def mortality_options(workspace: Workspace) -> None:
    """Draw the choice of the life table and of the years, for own-children rates."""
    model = workspace.analysis.model
    key = "life_table_level" if model.life_expectancy is None else "life_expectancy"
    value = getattr(model, key)
    kinds = {
        "life_table_level": _("Coale-Demeny West level"),
        "life_expectancy": _("Female life expectancy"),
    }

    def set_to(kind: str, new: float | str | None) -> None:
        cleared = {("model", other_kind): None for other_kind in ("life_table", *kinds)}
        workspace.edit(cleared | {("model", kind): new})

    columns = _auxiliary_columns(workspace)
    defaults = {"life_table_level": DEFAULT_LEVEL, "life_expectancy": _USUAL_LIFE_EXPECTANCY}
    kind_cell, value_cell, column_cell, years_cell = st.columns(4)
    if model.life_table is None:
        with kind_cell:
            widgets.select(
                _("Mortality given as"),
                Binding("mortality", key, lambda kind: set_to(kind, defaults[kind])),
                kinds,
            )
        with value_cell:
            common_value = None if isinstance(value, str) else value
            widgets.number(
                _("The same in every area"),
                Binding(key, common_value, lambda new: set_to(key, new or defaults[key])),
                placeholder="–",
            )
        with column_cell:
            widgets.select(
                _("Or by area, from the column"),
                Binding(f"{key} column", value, lambda new: set_to(key, new or defaults[key])),
                columns,
                none="–",
            )
    with years_cell:
        widgets.slider(
            _("Years before the interview"),
            setting("model", "years", default=own_children_years(request_of(workspace.analysis))),
            low=1,
            high=15,
        )
    with st.expander(_("Your own life table"), expanded=model.life_table is not None):
        _model_table_upload(
            workspace, "life_table", _("Columns age, female and male, with the survivors l(x)")
        )


def spline_parameters(fixed: Binding) -> None:
    """Draw a box for each parameter of the quadratic spline, in which it can be fixed."""

    def write(name: str, value: float | None) -> None:
        values = fixed.value | {name: value}
        fixed.write({key: number for key, number in values.items() if number is not None})

    st.caption(_("Type a value to fix a parameter; leave it empty to fit it."))
    for cell, name in zip(st.columns(4), PARAMETERS, strict=True):
        with cell:
            widgets.number(
                heading(name),
                Binding(f"{fixed.key} {name}", fixed.value.get(name), partial(write, name)),
                placeholder=_("Fitted"),
            )


def marital_options(method: Binding) -> None:
    """Draw the choice of the Coale-Trussell standard and of the fitting method."""
    left, right, _rest = st.columns([1, 1, 2])
    with left:
        widgets.select(_("Standard"), setting("model", "standard"), STANDARDS)
    with right:
        widgets.select(_("Fitting method"), method, _translated(CURVE_METHODS))


def fit_label(result: AnalysisResult) -> Notice:
    """The label that tells one kept fit from another."""
    model = result.analysis.model
    variant = ""
    if "prior" in result.method.options:
        variant = model.prior
    elif "method" in result.method.options:
        variant = model.method or ""
    return note(
        "{method}{variant}, {count:covariate|covariates}",
        method=Notice(result.method.label),
        variant=f" ({variant.upper()})" if variant else "",
        count=len(result.outcome.kept_covariates),
    )
