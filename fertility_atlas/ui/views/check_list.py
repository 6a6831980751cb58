"""The Data page's short list of what the checks of the microdata found."""

from collections.abc import Sequence

import streamlit as st

from estimators.notices import N_, Notice, note
from fertility_atlas.i18n import _
from fertility_atlas.surveys.findings import FindingStatus, Topic
from fertility_atlas.surveys.rounds.survey_round import Round
from fertility_atlas.ui import show

# For each topic: its name, and what to say when it is in order.
_WORDS = {
    Topic.SINGLE_WOMEN: (N_("Never-married women"), N_("No sign that single women are missing")),
    Topic.CHILDLESS_WOMEN: (N_("Childless women"), N_("Childless women are there")),
    Topic.AGES: (N_("Women's ages"), N_("No gap in the women's ages")),
    Topic.SEXES: (N_("Sons and daughters"), N_("Sons and daughters are both there")),
    Topic.ANSWERS: (N_("Unanswered questions"), N_("Every area has answers about births")),
    Topic.BIRTHS_LISTED: (N_("Births that are not listed"), N_("No birth history is cut short")),
    Topic.YEARS: (N_("Births by year"), N_("No year's births are missing")),
    Topic.DATES: (N_("Dates"), N_("No interview is dated in the future")),
    Topic.AREA_CODES: (N_("Area codes"), N_("Each area lies in one province")),
    Topic.RATES: (N_("Level and age pattern"), N_("The level and age pattern are plausible")),
}
# From the worst to the best.
_MARKS = {
    FindingStatus.DOUBT: ":orange[:material/warning:]",
    FindingStatus.ALLOWED_FOR: ":blue[:material/build:]",
    FindingStatus.TOO_FEW: ":gray[:material/help:]",
    FindingStatus.PASSED: ":green[:material/check:]",
}


def _sentence(topic: Topic, status: FindingStatus) -> Notice:
    name, in_order = map(Notice, _WORDS[topic])
    return {
        FindingStatus.DOUBT: note("{topic}: in doubt", topic=name),
        FindingStatus.ALLOWED_FOR: note("{topic}: allowed for", topic=name),
        FindingStatus.TOO_FEW: note("{topic}: too few to tell", topic=name),
        FindingStatus.PASSED: in_order,
    }[status]


def lines(rounds: Sequence[Round]) -> list[tuple[FindingStatus, Notice]]:
    """A line for each topic, the worst first. It names the rounds, unless it holds for all."""
    checked_rounds = [
        survey_round for survey_round in rounds if "checks" in survey_round.evidence.tables
    ]
    rounds_by_finding: dict[tuple[str, str], list[str]] = {}
    for survey_round in checked_rounds:
        for topic, status in survey_round.evidence.tables["checks"][["topic", "status"]].to_numpy():
            rounds_by_finding.setdefault((topic, status), []).append(
                str(survey_round.year or survey_round.file)
            )
    topic_lines = []
    for topic in Topic:
        status = next((worst for worst in _MARKS if (topic, worst) in rounds_by_finding), None)
        if status:
            sentence = _sentence(topic, status)
            names = rounds_by_finding[topic, status]
            if status != FindingStatus.PASSED and len(names) < len(checked_rounds):
                sentence = note("{finding} ({rounds})", finding=sentence, rounds=names)
            topic_lines.append((status, sentence))
    return sorted(topic_lines, key=lambda line: list(_MARKS).index(line[0]))


def draw(rounds: Sequence[Round]) -> None:
    if topic_lines := lines(rounds):
        heading = f"**{show.plain(_('Is anybody, or any birth, missing?'))}**"
        items = (f"{_MARKS[status]} {show.plain(sentence)}" for status, sentence in topic_lines)
        st.markdown("  \n".join([heading, *items]))
