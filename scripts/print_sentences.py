"""Print every sentence that is made from a result, for contrasting simulated analyses.

    python -m scripts.print_sentences [--language en] [part of an analysis's name ...]

Read them aloud after changing fertility_atlas/text/. None may be false, empty, at odds with
another or hard to say.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

from estimators.indicators import HEADLINE_PAIR
from estimators.notices import Notice
from fertility_atlas import i18n
from fertility_atlas.figures.tables.trend_tables import stalled_table
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import sources
from fertility_atlas.results.validation import holdout
from fertility_atlas.text import (
    brief,
    early_ages,
    findings,
    groups,
    marital,
    profile,
    registers,
    trends,
)
from fertility_atlas.text.method import holdout as holdout_text
from fertility_atlas.text.method import methods, precision
from fertility_atlas.text.method.checks import check_verdict
from fertility_atlas.text.method.covariates import coefficient_sentences
from fertility_atlas.text.months import months_covered
from fertility_atlas.text.wording import LIKELY, non_empty
from scripts.contrasting_analyses import Analyses


def _contrasting_areas(result: AnalysisResult) -> list[str]:
    """The area with the highest estimate, and one with each set of flags."""
    table = result.table.sort_values("estimate", ascending=False)
    return list(table.drop_duplicates(["flags", "status"]).index.union(table.index[:1]))


def brief_of(result: AnalysisResult, province: str | None = None) -> list[Notice]:
    """The sentences of the policy brief, in order."""
    return [
        *brief.key_findings(result, province),
        *brief.where_to_look_first(result, province),
        *brief.trend(result, province),
        *groups.who_has_the_births(result, province),
        *non_empty(months_covered(result)),
        brief.limits(result, province),
        *non_empty(brief.further_warnings(result)),
        *brief.meanings(result, province),
        *brief.further_meanings(result, province),
    ]


def _register_sentences(result: AnalysisResult) -> Iterator[Notice]:
    if (table := sources.completeness(result)) is None:
        return
    for files, rows in table.groupby("source"):
        year = rows["year"].max()
        yield registers.completeness(rows[rows["year"] == year], year)
        yield registers.what_is_mapped(str(files), year in result.problem.years)


def _stall_sentences(result: AnalysisResult) -> list[Notice]:
    if "change" not in result.table:
        return []
    count = len(stalled_table(result).frame)
    return [trends.how_many_stall(result, count) if count else trends.why_none_stalls(result)]


def _under_the_map(result: AnalysisResult) -> list[Notice]:
    chances = result.table["p_category"].dropna()
    count = int((chances < LIKELY).sum())
    sentences = precision.how_to_read(result)
    if count > len(chances) / 2:
        sentences.append(findings.uncertain_categories(result, count, len(chances)))
    return sentences


def _indicator_sentences(result: AnalysisResult) -> list[Notice]:
    if result.indicator.is_under_15:
        return [early_ages.headline([result])]
    if "M" in result.table:
        return marital.spacing_and_stopping(result.table.dropna(subset="M").iloc[0])
    return []


def passages(result: AnalysisResult) -> Iterator[tuple[str, list[Notice]]]:
    """The sentences of a result in groups, each with a heading that says where it is shown."""
    provinces = result.table["province"].unique()
    for province in [None, provinces[0]] if len(provinces) > 1 else [None]:
        place = brief.place_and_period(result, province)
        sentences = [*findings.findings(result, province), *trends.sentences(result, province)]
        yield f"findings: {place}", sentences
        yield f"brief: {place}", brief_of(result, province)
    for area in _contrasting_areas(result):
        sentences = [*profile.sentences(result, area), *trends.area_sentences(result, area)]
        yield f"profile: {result.table['name'][area]}", sentences
        yield f"card: {result.table['name'][area]}", profile.facts(result, area)
    gaps = [gap for indicator in HEADLINE_PAIR for gap in groups.every_gap(result, indicator)]
    yield "groups", [*gaps, *groups.notes(result)]
    yield "under the map", _under_the_map(result)
    yield "stalls", _stall_sentences(result)
    yield "registers", list(_register_sentences(result))
    yield "this indicator", _indicator_sentences(result)
    if result.is_modelled:
        yield "gain", non_empty(precision.why_no_gain(result))
    yield "covariates", coefficient_sentences(result)
    yield "against the truth", non_empty(findings.against_truth(result))
    yield "checks", [check_verdict(result, check) for check in result.checks]
    yield "what was done", methods.what_was_done(result)
    yield "notices", [*result.warnings, *methods.how_files_were_read(result)]


def on_unseen_data(result: AnalysisResult) -> list[Notice]:
    """The sentences of the holdout test, kept apart because it fits the model many times."""
    if not result.is_modelled:
        return []
    scored = holdout.score_estimators(result)
    method = holdout_text.procedure_note(result, scored) if len(scored.scores) else None
    return non_empty(holdout_text.verdict(result, scored), method)


def main() -> None:
    parser = argparse.ArgumentParser(description="Print the sentences of contrasting analyses.")
    parser.add_argument("names", nargs="*", default=[""], help="part of an analysis's name")
    parser.add_argument("--language", choices=list(i18n.LANGUAGES), help="both by default")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        analyses = Analyses(Path(folder))
        for name in analyses.documents:
            if not any(part in name for part in arguments.names):
                continue
            print(f"\n# {name} (simulated)")
            result = analyses[name]
            for heading, sentences in [
                *passages(result),
                ("on unseen data", on_unseen_data(result)),
            ]:
                if sentences:
                    print(f"\n{heading}")
                for sentence in sentences:
                    for language in [arguments.language] if arguments.language else i18n.LANGUAGES:
                        with i18n.speaking(language):
                            print(f"  {language}  {i18n.say(sentence)}")


if __name__ == "__main__":
    main()
