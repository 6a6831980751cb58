"""What surrounds every page: navigation, sign-in, the language and the status line."""

from pathlib import Path

import streamlit as st

from estimators.indicators import INDICATORS
from estimators.notices import N_, Notice, Refusal, note
from fertility_atlas import i18n
from fertility_atlas.figures import labels, style
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _
from fertility_atlas.models.catalogue import METHODS, held_by
from fertility_atlas.results.result import AnalysisResult, title_of
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.surveys.layout import Holds
from fertility_atlas.ui import progress_bar, session, show, widgets
from fertility_atlas.ui.session import sign_out, stop_unless_admitted

PAGES = {
    "map": N_("Map"),
    "district": N_("District"),
    "trends": N_("Trends"),
    "data": N_("Data"),
    "model": N_("Model"),
    "compare": N_("Compare"),
    "diagnostics": N_("Diagnostics"),
    "early_ages": N_("Ages 10-14"),
    "age_patterns": N_("Ages and groups"),
    "export": N_("Export"),
}
_HERE = Path(__file__).parent


def navigate() -> None:
    """Draw the navigation and run the current page, showing any error that it raises."""
    workspace = st.session_state.get("workspace")
    i18n.language.set(workspace.language if workspace else session.preferred_language())
    st.set_page_config(page_icon=_HERE / "icon.png", layout="wide")
    pages = {
        name: st.Page(f"pages/{name}.py", title=_(title), default=name == "map")
        for name, title in PAGES.items()
    }
    current = st.navigation(list(pages.values()), position="top")
    st.session_state["navigated"] = True
    if "wanted page" in st.session_state:
        page, query_params = st.session_state.pop("wanted page")
        st.switch_page(pages[page], query_params=query_params)
    st.logo(_HERE / "logo.svg", size="large")
    st.html(_HERE / "style.css")
    progress_bar.reserve_place()
    try:
        with progress_bar.showing(note("Drawing the page")):
            current.run()
    except Refusal as refusal:
        show.error(refusal.notice)
    except Exception as problem:
        show.error(show.report_unexpected(problem))


def open_page(file: str, question: str) -> Workspace:
    """Draw the top of a page, and return the tab's workspace. Every page starts with this.

    `question` is the message id of the page's title.

    A deep link into a freshly started server runs its page without app.py, so such a visit is
    sent through app.py and back, and sign-in is checked here and not there.
    """
    if "navigated" not in st.session_state:
        st.session_state["wanted page"] = (Path(file).stem, st.query_params.to_dict())
        st.switch_page("app.py")
    stop_unless_admitted()
    workspace = session.workspace()
    _status_line(workspace)
    st.title(_(question), anchor=False)
    messages = workspace.messages
    workspace.messages = []
    with st.container():
        for message in messages:
            if message.is_warning:
                show.error(message)
            else:
                st.info(show.plain(message))
    with show.progress():
        workspace.take_prepared_example()
    return workspace


def holds_official_figures_alone(analysis: Analysis) -> bool:
    is_read = all(survey.layout for survey in analysis.surveys.values())
    return is_read and Holds.ERRORS not in held_by(analysis)


def fill_status_line(analysis: Analysis, result: AnalysisResult | None = None) -> None:
    """Fill the line at the top. A page that shows another analysis than the open one says so."""
    title = i18n.translate(title_of(analysis))
    is_official = result.is_official if result else holds_official_figures_alone(analysis)
    parts = [
        f"**{show.plain(title)}**",
        _(INDICATORS[analysis.indicator].name),
        _("Official figures") if is_official else _(METHODS[analysis.model.estimator].label),
    ]
    if analysis.year:
        years = result.problem.evidence.period if result else (analysis.year,)
        parts.append(style.period_text(years))
    badge = f" :red-badge[{_('Simulated data')}]" if analysis.simulated else ""
    st.session_state["status line"].markdown(" · ".join(parts) + badge, width="stretch")


def _status_line(workspace: Workspace) -> None:
    def set_language(code: str) -> None:
        workspace.language = code

    with st.container(
        horizontal=True,
        vertical_alignment="center",
        horizontal_alignment="distribute",
        key="status",
    ):
        st.session_state["status line"] = st.empty()
        fill_status_line(workspace.analysis)
        widgets.radio(
            _("Language"),
            widgets.Binding("language", workspace.language, set_language),
            i18n.LANGUAGES,
            label_visibility="collapsed",
        )
        if st.user.get("is_logged_in"):
            st.button(_("Sign out"), on_click=sign_out, type="tertiary")


def request_page(page: str) -> None:
    """Have the next run open a page. This is for a callback, which cannot change the page."""
    st.session_state["wanted page"] = (page, {})


def link(page: str, label: str | None = None) -> None:
    """Draw a link to another page."""
    st.page_link(
        f"pages/{page}.py",
        label=label or _("Go to {page}", page=_(PAGES[page])),
        icon=":material/arrow_forward:",
    )


def result_or_stop(workspace: Workspace) -> AnalysisResult:
    """The open analysis's result; or why there is none, with a link to where it is mended."""
    try:
        with show.progress():
            result = workspace.runner.run(workspace.analysis)
    except Refusal as refusal:
        show.error(refusal.notice)
        link("model" if _can_be_read(workspace) else "data")
        st.stop()
    fill_status_line(workspace.analysis, result)
    return result


def _can_be_read(workspace: Workspace) -> bool:
    try:
        workspace.runner.areas(workspace.analysis)
    except Refusal:
        return False
    return True


def warn_if_level_in_doubt(result: AnalysisResult) -> None:
    """Draw the warning that the level is in doubt, which must stand above the figures."""
    if warnings := labels.level_warnings(result):
        heading, *reasons = map(show.plain, warnings)
        with st.container(key="level-in-doubt"):
            st.warning(f"**{heading}** {' '.join(reasons)}", icon=":material/warning:")


def other_warnings(result: AnalysisResult) -> list[Notice]:
    """A result's warnings, without those that put the level in doubt."""
    return [notice for notice in result.warnings if notice not in result.level_in_doubt]


def draw_cautions(
    workspace: Workspace, result: AnalysisResult, level_warning_shown: bool = False
) -> None:
    """Draw a result's warnings, and a reminder of column roles that are not yet confirmed."""
    with st.container():
        show.warnings(other_warnings(result) if level_warning_shown else result.notices)
        if workspace.roles_unconfirmed:
            st.info(_("The columns' roles were guessed. Check and confirm them on the Data page."))


def explain_official_figures() -> None:
    """Explain why a page about the model has nothing to show of official figures."""
    st.info(
        _(
            "These are official figures, shown as they stand: no model was fitted. For intervals, "
            "ages and a trend, add a survey on the Data page, under “Add another year or survey”."
        )
    )
    link("data")


def offer_method(workspace: Workspace, result: AnalysisResult) -> None:
    """Draw a button that makes the analysis of a page's own result the open one."""

    def use_method() -> None:
        workspace.analysis = result.analysis

    widgets.button(_("Use this method on the Map and Export pages"), use_method)


def model_or_stop(workspace: Workspace) -> AnalysisResult:
    """The open analysis's result if a model made it; or else why not, and the page stops."""
    result = result_or_stop(workspace)
    if result.is_official:
        explain_official_figures()
        st.stop()
    if not result.is_modelled and METHODS[workspace.analysis.model.estimator].borrows:
        st.info(_("This page is about a small area model, and none could be fitted to these data."))
        show.warnings(result.notices)
        st.stop()
    if not result.is_modelled:
        st.info(
            _(
                "This page is about a small area model, and the estimator in use is not one. "
                "Choose one on the Model page."
            )
        )
        link("model")
        st.stop()
    return result
