"""The Data page's section for the survey."""

from functools import partial

import streamlit as st

from estimators.notices import Refusal
from fertility_atlas.files import formats
from fertility_atlas.files.locations import base_name
from fertility_atlas.i18n import _, say
from fertility_atlas.places import boundaries
from fertility_atlas.settings.roles import ROLES
from fertility_atlas.surveys.account import VARIANCES
from fertility_atlas.surveys.catalogue import LAYOUTS, layout_of
from fertility_atlas.ui import door, reopening, show, survey_uploads, widgets
from fertility_atlas.ui.source_form import SourceForm
from fertility_atlas.ui.widgets import Bound, setting
from fertility_atlas.ui.workspace import Workspace


def missing_files(work: Workspace) -> list[str]:
    """Ask for the files that an opened analysis names and did not bring."""
    shared = door.settings().shared_files()
    work.files.update(
        {
            name: shared[name]
            for name in work.analysis.files()
            if name in shared and work.runner.version(name) is None
        }
    )
    missing = [
        base_name(name) for name in work.analysis.files() if work.runner.version(name) is None
    ]
    if missing and work.runner.saved.hashes:
        st.info(
            show.plain(
                _(
                    "This analysis was saved without its microdata. Its results and models work as "
                    "they are; to change the indicator or how the survey is read, upload: {files}.",
                    files=missing,
                )
            )
        )
    elif missing:
        st.warning(show.plain(_("This analysis needs these files: {files}.", files=missing)))
    if missing:
        widgets.upload(
            _("A missing file"),
            "missing",
            sorted({*formats.SUFFIXES, *boundaries.SUFFIXES}),
            reopening.add_missing,
        )
    return missing


def _survey_settings(work: Workspace) -> None:
    survey = work.analysis.survey
    layout = layout_of(survey)
    if not layout.options:
        return
    places = iter(st.columns(4))
    if "reference_months" in layout.options:
        with next(places):
            widgets.number(
                _("Reference period (months)"),
                setting("survey", "reference_months", default=layout.months),
            )
    if layout.microdata:
        with next(places):
            widgets.select(
                _("Variance from"),
                setting("survey", "variance"),
                {key: say(name) for key, name in VARIANCES.items()},
            )
    with next(places):
        widgets.number(_("Multiplier for twins"), setting("survey", "multiplier"))
    if "births_months" in layout.options and survey.columns.get("births"):
        with next(places):
            widgets.number(
                _("Months that reported births cover"), setting("survey", "births_months")
            )
    with st.container(horizontal=True):
        if "shift_ages" in layout.options:
            widgets.toggle(
                _("Shift ages back to the time of the birth"), setting("survey", "shift_ages")
            )
        if layout.microdata:
            rows = setting("survey", "invalid_rows")
            widgets.toggle(
                _("Leave invalid rows out, and say so"),
                Bound(
                    rows.key,
                    rows.value == "leave_out",
                    lambda on: rows.write("leave_out" if on else None),
                ),
            )


def _clusters(work: Workspace) -> SourceForm | None:
    source = work.analysis.survey.clusters
    with st.expander(
        _("The survey has no district column: join a table of clusters"),
        expanded=source is not None,
    ):
        if source is None:
            widgets.upload(
                _("Table with a cluster and an area column"),
                "clusters",
                formats.SUFFIXES,
                survey_uploads.add_clusters,
                door.settings().shared_files(),
            )
            return None
        form = SourceForm(work, ("survey", "clusters"))
        if table := form.open():
            form.roles(table, ("cluster", "area"), ("cluster", "area"))
        widgets.button(
            _("Remove {file}", file=base_name(source.file)),
            partial(work.edit, {("survey", "clusters"): None}),
        )
        return form


def survey(work: Workspace) -> None:
    form = SourceForm(work, ("survey",), partial(survey_uploads.guess_survey, work))
    table, layout = form.open(), layout_of(work.analysis.survey)
    if table is None:
        return
    chosen = Bound(
        "layout", work.analysis.survey.layout, partial(survey_uploads.guess_survey, work)
    )
    widgets.select(
        _("What is a row?"),
        chosen,
        {name: _(own.label) for name, own in LAYOUTS.items()},
        width=480,
    )
    if layout.one_of:
        st.caption(
            _(
                "Roles marked * are needed, and one of: {roles}.",
                roles=[_(ROLES[role]) for role in layout.one_of],
            )
        )
    form.roles(table, layout.roles, layout.required)
    _survey_settings(work)
    form.options(table)
    clusters = _clusters(work) if layout.microdata else None
    try:
        with show.progress():
            evidence = work.runner.evidence(work.analysis)
    except Refusal as refusal:
        about_clusters = clusters and refusal.notice.values.get("file") == base_name(
            clusters.source.file
        )
        (clusters if clusters and about_clusters else form).refused(refusal)
        return
    show.notices(evidence.notices)
    (clusters or form).areas(evidence.matching)
    sampled, women = (
        int(evidence.areas["direct"].notna().sum()),
        evidence.on(evidence.areas.index)["women"].sum(),
    )
    st.success(
        _("Read: {count:area|areas} with a direct estimate.", count=sampled)
        + " "
        + _("Sampled women of the indicator's ages: {count}.", count=int(women)) * bool(women)
    )
    if work.unconfirmed:
        widgets.button(
            _("These roles are right"), partial(setattr, work, "unconfirmed", False), type="primary"
        )
