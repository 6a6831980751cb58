"""The gaps in fertility by residence, education and wealth, in plain words."""

from typing import NamedTuple

from estimators.indicators import AFR, HEADLINE_PAIR, TFR
from estimators.notices import Notice, note
from fertility_atlas.results.result import AnalysisResult, Provinces
from fertility_atlas.results.summaries import groups
from fertility_atlas.results.summaries.groups import Gap
from fertility_atlas.surveys.groups.characteristics import CHARACTERISTICS
from fertility_atlas.text import wording


class _GroupWords(NamedTuple):
    """How a group is named in a table, and in a sentence after "women" or "girls"."""

    name: Notice
    members: Notice


# By characteristic, and then by the label that surveys usually give the group.
_GROUP_WORDS = {
    "residence": {
        "urban": _GroupWords(note("Urban"), note("in urban areas")),
        "rural": _GroupWords(note("Rural"), note("in rural areas")),
    },
    "education": {
        "no education": _GroupWords(note("No schooling"), note("with no schooling")),
        "no certificate": _GroupWords(
            note("No school certificate"), note("with no school certificate")
        ),
        "primary": _GroupWords(note("Primary school"), note("with primary schooling")),
        "secondary": _GroupWords(note("Secondary school"), note("with secondary schooling")),
        "higher": _GroupWords(note("Higher education"), note("with higher education")),
        "less than primary completed": _GroupWords(
            note("Did not finish primary school"),
            note("who did not finish primary school"),
        ),
        "primary completed": _GroupWords(
            note("Finished primary"), note("who finished only primary school")
        ),
        "lower secondary completed": _GroupWords(
            note("Finished lower secondary"),
            note("who finished lower secondary school"),
        ),
        "upper secondary completed": _GroupWords(
            note("Finished upper secondary"),
            note("who finished upper secondary school"),
        ),
        "secondary completed": _GroupWords(
            note("Finished secondary"), note("who finished secondary school")
        ),
        "university completed": _GroupWords(
            note("Finished university"), note("who finished university")
        ),
    },
    "wealth": {
        "poorest": _GroupWords(note("Poorest"), note("in the poorest households")),
        "poorer": _GroupWords(note("Poorer"), note("in poorer households")),
        "middle": _GroupWords(note("Middle wealth"), note("in households of middle wealth")),
        "richer": _GroupWords(note("Richer"), note("in richer households")),
        "richest": _GroupWords(note("Richest"), note("in the richest households")),
    },
}
_SYNONYMS = {"perkotaan": "urban", "perdesaan": "rural", "pedesaan": "rural"}


def _words_for(characteristic: str, group: str) -> _GroupWords | None:
    return _GROUP_WORDS[characteristic].get(_SYNONYMS.get(group.lower(), group.lower()))


def group_name(characteristic: str, group: str) -> str | Notice:
    """A group's name in a table or chart: the file's label, unless it is a usual one."""
    words = _words_for(characteristic, group)
    return words.name if words else group


def _members(characteristic: str, group: str) -> Notice:
    if words := _words_for(characteristic, group):
        return words.members
    return note(
        "in the {characteristic} group “{group}”",
        characteristic=CHARACTERISTICS[characteristic],
        group=group,
    )


def _clear_gap(gap: Gap, indicator: str) -> Notice:
    high = gap.highest["estimate"]
    low = gap.lowest["estimate"]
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
    if len(names) == 1:
        characteristics = names[0]
    else:
        characteristics = note("{first} or {last}", first=names[:-1], last=names[-1])
    if indicator == TFR.key:
        return note(
            "The survey shows no clear gap in children per woman by {by}.", by=characteristics
        )
    return note(
        "The survey shows no clear gap in births to girls of 15-19 by {by}.", by=characteristics
    )


def every_gap(result: AnalysisResult, indicator: str, province: Provinces = None) -> list[Notice]:
    """The clear gaps, the widest first, and then the characteristics that show none."""
    gaps = groups.gaps(result, indicator, province)
    clear_gaps = sorted((gap for gap in gaps if gap.is_clear), key=lambda gap: -gap.size)
    unclear_gaps = [gap for gap in gaps if not gap.is_clear]
    sentences = [_clear_gap(gap, indicator) for gap in clear_gaps]
    return [*sentences, _no_clear_gap(unclear_gaps, indicator)] if unclear_gaps else sentences


def who_has_the_births(result: AnalysisResult, province: Provinces = None) -> list[Notice]:
    """The widest clear gap in the TFR, and that in the AFR.

    Where the estimates were scaled to official figures, a last sentence says that these were not.
    """
    indicators = reversed(HEADLINE_PAIR) if result.indicator is AFR else HEADLINE_PAIR
    sentences = [
        sentence
        for indicator in indicators
        for sentence in every_gap(result, indicator, province)[:1]
    ]
    benchmark = result.analysis.benchmark
    has_official_figures = benchmark.target is not None or bool(benchmark.targets)
    if sentences and result.benchmark is not None and has_official_figures:
        sentences.append(note("Unlike the rest, these figures are not scaled to official ones."))
    return sentences


def notes(result: AnalysisResult) -> list[Notice]:
    """The notes on how the groups' figures were made, and on why any are missing."""
    group_rates = result.groups()
    if group_rates.table.empty:
        return list(group_rates.notices)
    method_note = note(
        "These are the survey's own figures, with no model and no benchmark. A gap is called clear "
        "where it is beyond the survey's margin of error."
    )
    return [method_note, *group_rates.notices]
