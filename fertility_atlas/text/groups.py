"""Who has the births, in plain words."""

from estimators.indicators import AFR, HEADLINE_PAIR, TFR
from estimators.notices import Notice, note
from fertility_atlas.results.result import AnalysisResult, Provinces
from fertility_atlas.results.summaries import groups
from fertility_atlas.results.summaries.groups import Gap
from fertility_atlas.surveys.groups.characteristics import CHARACTERISTICS
from fertility_atlas.text import wording

# By a group's usual label: its name in a table, and where it follows "women" or "girls".
_USUAL = {
    "residence": {
        "urban": (note("Urban"), note("in urban areas")),
        "rural": (note("Rural"), note("in rural areas")),
    },
    "education": {
        "no education": (note("No schooling"), note("with no schooling")),
        "no certificate": (note("No school certificate"), note("with no school certificate")),
        "primary": (note("Primary school"), note("with primary schooling")),
        "secondary": (note("Secondary school"), note("with secondary schooling")),
        "higher": (note("Higher education"), note("with higher education")),
        "less than primary completed": (
            note("Did not finish primary school"),
            note("who did not finish primary school"),
        ),
        "primary completed": (note("Finished primary"), note("who finished only primary school")),
        "lower secondary completed": (
            note("Finished lower secondary"),
            note("who finished lower secondary school"),
        ),
        "upper secondary completed": (
            note("Finished upper secondary"),
            note("who finished upper secondary school"),
        ),
        "secondary completed": (note("Finished secondary"), note("who finished secondary school")),
        "university completed": (note("Finished university"), note("who finished university")),
    },
    "wealth": {
        "poorest": (note("Poorest"), note("in the poorest households")),
        "poorer": (note("Poorer"), note("in poorer households")),
        "middle": (note("Middle wealth"), note("in households of middle wealth")),
        "richer": (note("Richer"), note("in richer households")),
        "richest": (note("Richest"), note("in the richest households")),
    },
}
_SYNONYMS = {"perkotaan": "urban", "perdesaan": "rural", "pedesaan": "rural"}


def _usual(characteristic: str, group: str) -> tuple[Notice, Notice] | None:
    return _USUAL[characteristic].get(_SYNONYMS.get(group.lower(), group.lower()))


def group_name(characteristic: str, group: str) -> str | Notice:
    usual = _usual(characteristic, group)
    return usual[0] if usual else group


def _members(characteristic: str, group: str) -> Notice:
    if usual := _usual(characteristic, group):
        return usual[1]
    return note(
        "in the {characteristic} group “{group}”",
        characteristic=CHARACTERISTICS[characteristic],
        group=group,
    )


def _clear_gap(gap: Gap, indicator: str) -> Notice:
    high, low = gap.highest["estimate"], gap.lowest["estimate"]
    decimals = 1 if indicator == TFR.key else 0
    if round(high, decimals) == round(low, decimals):
        decimals += 1
    values = {
        "first": _members(gap.characteristic, gap.highest["group"]),
        "second": _members(gap.characteristic, gap.lowest["group"]),
        "high": wording.to_digits(high, decimals),
        "low": wording.to_digits(low, decimals),
    }
    if indicator == TFR.key:
        return note(
            "Women {first} have more children than women {second}: {high} each, against {low}.",
            **values,
        )
    return note(
        "Girls of 15-19 {first} give birth more often than those {second}: {high} in 1,000 a "
        "year, against {low}.",
        **values,
    )


def _no_clear_gap(gaps: list[Gap], indicator: str) -> Notice:
    names: list[Notice] = [CHARACTERISTICS[gap.characteristic] for gap in gaps]
    by = (
        names[0] if len(names) == 1 else note("{first} or {last}", first=names[:-1], last=names[-1])
    )
    if indicator == TFR.key:
        return note("The survey shows no clear gap in children per woman by {by}.", by=by)
    return note("The survey shows no clear gap in births to girls of 15-19 by {by}.", by=by)


def every_gap(result: AnalysisResult, indicator: str, province: Provinces = None) -> list[Notice]:
    """The clear gaps, the widest first, and then the characteristics that show none."""
    gaps = groups.gaps(result, indicator, province)
    clear = sorted((gap for gap in gaps if gap.is_clear), key=lambda gap: -gap.size)
    unclear = [gap for gap in gaps if not gap.is_clear]
    sentences = [_clear_gap(gap, indicator) for gap in clear]
    return [*sentences, _no_clear_gap(unclear, indicator)] if unclear else sentences


def who_has_the_births(result: AnalysisResult, province: Provinces = None) -> list[Notice]:
    """At most two sentences: the widest clear gap in the TFR, and that in the AFR."""
    order = reversed(HEADLINE_PAIR) if result.indicator is AFR else HEADLINE_PAIR
    return [first for indicator in order for first in every_gap(result, indicator, province)[:1]]


def notes(result: AnalysisResult) -> list[Notice]:
    """What to know of the groups' figures, and why any are missing."""
    found = result.groups()
    if found.table.empty:
        return list(found.notices)
    direct = note(
        "These are the survey's own figures, with no model and no benchmark. A gap is called clear "
        "where it is beyond the survey's margin of error."
    )
    return [direct, *found.notices]
