"""The sentences of contrasting analyses, read for what no analyst would say."""

import re
from dataclasses import replace

import numpy as np
import pytest

from estimators.notices import note
from fertility_atlas import i18n
from fertility_atlas.figures import labels
from fertility_atlas.figures.charts import comparison
from fertility_atlas.figures.tables import model_tables, summary_tables
from fertility_atlas.results.checks import Check
from fertility_atlas.text import brief, findings, profile, thresholds, trends
from fertility_atlas.text.method import methods, precision
from fertility_atlas.text.method.checks import check_verdict
from scripts.contrasting_analyses import Analyses
from scripts.print_sentences import brief_of, on_unseen_data, passages

pytestmark = pytest.mark.slow

NONE_OF = (
    r"(?<![\d.,])0 (of|dari|districts?|provinces?|areas?|kabupaten|wilayah)\b|\bin 0\b(?!\.\d)"
)
FAULTS = {
    "no number": r"\b(nan|inf|None)\b",
    "an unfilled field": r"[{}]",
    "a count of none": NONE_OF,
    "one of many": r"(?<![\d.,])1 (districts|provinces|areas)\b|\ball 1\b(?![.,]\d)",
    "many of one": r"(?<![\d.,])([2-9]|\d\d) (district|province|area)\b",
    "a range of one value": r"(?<![\d.,])(\d[\d.,]*) to \1(?!\d|[.,]\d)",
    "minus zero": r"-0[.,]0+\b",
    "a probability of zero": r"p = 0[.,]000",
    "too many decimals": r"\d[.,]\d{4}",
    "stray marks": r"  | [.,]|\.\.|…\.|^\s*$",
    "a setting that nobody made": r"settings say",
}
TERMS_OF_METHOD = r"RSE|MSE|γ|[ck]ovariat|\bmodel|interval|selang|cluster|klaster"


def faults(text):
    return [name for name, pattern in FAULTS.items() if re.search(pattern, text)]


def text_of(*sentences):
    return " ".join(map(i18n.say, sentences))


@pytest.fixture(scope="module")
def analyses(tmp_path_factory):
    return Analyses(tmp_path_factory.mktemp("analyses"))


@pytest.mark.parametrize(
    "text",
    [
        "It is above 2.1 in 0 districts.",
        "It is below it in 0.",
        "The TFR is nan.",
        "It rose in 1 districts.",
        "It rose in 11 district.",
        "It runs from 2.20 to 2.20.",
        "It differs by 0.123456.",
    ],
)
def test_the_reader_finds_a_fault(text):
    assert faults(text)


def test_no_sentence_of_any_analysis_has_a_fault(analyses):
    faulty_sentences = []
    for name in analyses.documents:
        result = analyses[name]
        sentences = [sentence for _heading, passage in passages(result) for sentence in passage]
        assert len(sentences) > 5
        for language in i18n.LANGUAGES:
            with i18n.speaking(language):
                faulty_sentences += [
                    (name, text) for text in map(i18n.say, sentences) if faults(text)
                ]
                assert not re.search(TERMS_OF_METHOD, text_of(*brief_of(result))), name
        assert ("target" in text_of(*sentences)) == (result.analysis.report.target is not None), (
            name
        )
    assert faulty_sentences == []


def test_the_test_on_unseen_data_says_when_it_cannot_tell(analyses):
    text = text_of(*on_unseen_data(analyses["11 areas"]))
    assert text.startswith("With only 11 districts, a test on unseen data cannot tell which")
    assert faults(text) == []
    assert "official" in text_of(*on_unseen_data(analyses["official figures beside a survey"]))


def test_official_figures_are_called_official_and_keep_their_decimals(analyses):
    result = analyses["official figures alone"]
    text = text_of(
        *findings.findings(result), *brief_of(result), *profile.sentences(result, "1501")
    )
    assert "official TFR is highest in Tanjung Jabung Timur, at 3.2 children" in text
    assert "in 6 of 11 districts, below it in 4 and exactly at it in 1" in text
    assert not re.search(r"survey|\d\.\d\d", text)
    beside = text_of(*profile.sentences(analyses["official figures beside a survey"], "1506"))
    assert "The official figure is 3.2." in beside and "survey" not in beside


@pytest.mark.parametrize("name", ["all exactly alike", "official figures, all alike"])
def test_no_area_is_singled_out_where_all_are_alike(analyses, name):
    result = analyses[name]
    text = text_of(*findings.findings(result), *brief_of(result))
    assert not any(area in text for area in result.table["name"])
    assert "No district stands out" in text


def test_a_level_in_doubt_comes_first_and_nothing_is_clear_of_replacement(analyses):
    result = analyses["a level in doubt"]
    assert brief.key_findings(result)[0] == findings.LEVEL_IN_DOUBT
    text = text_of(*findings.findings(result), *brief_of(result))
    assert not re.search("replacement|publish|very likely", text)


def test_the_brief_names_both_true_ends_and_at_most_five_findings(analyses):
    tfr, afr = analyses["11 areas"], analyses["11 areas, AFR"]
    sentences = brief.key_findings(tfr, None, afr)
    assert len(sentences) == 5 and "AFR" in str(sentences[3])
    high, low = map(str, brief.where_to_look_first(tfr))
    assert "Tanjung Jabung Timur" in high and "Kota Jambi" in low
    assert len(brief.where_to_look_first(analyses["a table"])) == 1  # none is below replacement
    assert str(brief.place_and_period(tfr)) == "Jambi, 2020"


def test_a_provinces_trend_is_the_true_one_and_comes_first(analyses):
    result = analyses["one survey over the years"]
    first = str(trends.sentences(result)[0])
    start, end = map(float, re.findall(r"\d\.\d+", first))
    assert first.startswith("The TFR in Jambi fell, from about")
    assert np.log(start / end) / 8 == pytest.approx(0.03, abs=0.012)  # a year, 2010 to 2018


def test_no_sentence_gives_a_suppressed_figure_away(analyses):
    assert not re.search(
        r"\d", str(profile.from_direct_to_estimate(analyses["suppression"], "1501"))
    )
    assert not re.search(
        r"\d", text_of(*profile.sentences(analyses["suppression, no model"], "1501"))
    )


def test_no_gain_is_claimed_where_the_variance_between_areas_came_out_as_zero(analyses):
    text = text_of(*findings.findings(analyses["all exactly alike"]))
    assert "probably less precise than they seem" in text
    assert "times as large" not in text and "precise enough" not in text
    assert "precise enough" not in text_of(
        *profile.sentences(analyses["all exactly alike"], "1501")
    )
    assert precision.overstatement_caution(replace(analyses["all exactly alike"], notices=[]))
    assert list(comparison.gain_figures(analyses["all exactly alike"])) == [
        "Areas that change category"
    ]
    assert "Worth a sample this many times as large" in comparison.gain_figures(
        analyses["11 areas"]
    )


def test_a_threshold_that_nobody_set_says_what_it_is(analyses):
    text = text_of(*brief_of(analyses["11 areas, AFR"]))
    assert "the threshold of 30 per 1,000" in text and "not an official goal" in text
    assert "official goal" not in text_of(*brief_of(analyses["11 areas"]))


def test_covariates_go_by_their_plain_names(analyses):
    result = analyses["514 areas"]
    done = text_of(*methods.what_was_done(result))
    assert "population density, being a city" in done and "log_density" not in done
    plain, by_column = (
        summary_tables.variables(result, plainly=way).frame for way in (True, False)
    )
    assert "Population density (logarithm)" in set(plain["Variable"])
    assert "log_density" in set(by_column["Variable"])


def test_an_offer_of_covariates_is_told_only_where_a_model_took_it_up(analyses):
    def read(name):
        offer = note("Offered: {names}.", names=["log_density"])
        result = analyses[name]
        analysis = result.analysis.edited({("model", "covariates"): ["log_density"]})
        return text_of(
            *methods.how_files_were_read(replace(result, analysis=analysis, notices=[offer]))
        )

    assert read("11 areas") == "Offered: population density (log_density)."
    assert read("official figures alone") == ""


def test_an_area_that_is_printed_alike_is_named_beside_those_singled_out(analyses):
    result = analyses["no model"]
    table = result.table.sort_values("estimate", ascending=False)
    estimate = result.table["estimate"].copy()
    estimate[table.index[2:4]] = [2.904, 2.896]
    estimate[table.index[:2]], estimate[table.index[4:]] = 4, np.linspace(2.8, 2.2, 7)
    sentences = brief.where_to_look_first(
        replace(result, table=result.table.assign(estimate=estimate))
    )
    assert f"It is also 2.90 in {table['name'].iloc[3]}." in str(sentences[0])


def test_a_threshold_is_explained_on_the_page_that_names_it(analyses):
    tfr, afr = analyses["11 areas"], analyses["11 areas, AFR"]
    assert "threshold" not in text_of(*brief.key_findings(tfr, None, afr))
    first_page = text_of(*brief.meanings(tfr, None, afr))
    assert "At replacement" in first_page and "threshold" not in first_page
    assert text_of(*brief.further_meanings(tfr, None, afr)).startswith("The threshold of 30")
    assert "TMFR: Total marital" in text_of(*brief.meanings(analyses["marital fertility"]))


def test_a_lone_area_is_not_clearly_above_a_threshold_that_its_interval_holds(analyses):
    result = analyses["1 area"]
    assert result.table["lower"].iloc[0] < 2.1 and result.table["p_above_target"].iloc[0] > 0.9
    assert "It is probably above replacement" in text_of(*brief.key_findings(result))
    narrower = replace(result, table=result.table.assign(lower=2.2))
    assert "It is clearly above replacement" in text_of(*brief.key_findings(narrower))


@pytest.mark.parametrize("name", ["one survey over the years", "none sampled in a province"])
def test_the_same_count_of_areas_is_given_once_and_in_the_headline(analyses, name):
    assert text_of(*findings.findings(analyses[name])).count("above replacement") == 1
    assert "above replacement" in str(findings.headline(analyses[name]))


def test_the_brief_of_one_area_gives_its_change_with_no_term_of_method(analyses):
    result = analyses["several years"]
    provinces = result.table["province"].mask(result.table["name"] == "Jembrana", "West")
    split = replace(result, table=result.table.assign(province=provinces))
    text = text_of(*brief.trend(split, "West"))
    assert "rose by about" in text and not re.search(TERMS_OF_METHOD, text)
    assert "95% interval" in text_of(*trends.sentences(split, "West"))


def test_a_rating_that_the_rse_does_not_give_says_so(analyses):
    doubted, plain = analyses["a level in doubt"], analyses["11 areas"]
    assert "but rated “caution”" in text_of(*profile.facts(doubted, "1506"))
    assert "can lower" in text_of(*precision.how_to_read(doubted))
    assert not re.search(
        "but rated|can lower", text_of(*profile.facts(plain, "1506"), *precision.how_to_read(plain))
    )


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("a target and a benchmark", "these figures are not scaled to official ones"),
        ("ages 10-14", "lowest in Kota Sungai Penuh, where no births were counted"),
        ("suppression, no model", "There is no estimate for Kerinci and Merangin"),
        ("several sources", "The data cannot tell how the TFR in Jambi changed"),
    ],
)
def test_the_brief_says_what_would_otherwise_mislead(analyses, name, words):
    assert words in text_of(*brief_of(analyses[name]))
    assert words not in text_of(*brief_of(analyses["11 areas"]))


def test_official_figures_are_set_against_replacement_in_a_finding_and_in_a_profile(analyses):
    result = analyses["official figures alone"]
    _ends, sides = map(str, brief.key_findings(result))
    assert sides.startswith("The official TFR is above replacement (2.1) in 6 of 11")
    assert str(profile.rates(result, "1571")).endswith("That is below replacement (2.1).")


def test_hidden_direct_figures_are_not_counted_as_imprecise(analyses):
    result = analyses["11 areas, AFR"]
    assert "Without the model" in text_of(*precision.sentences(result))
    flags = result.table["flags"].mask(result.table.index == "1501", "suppressed")
    hiding = replace(result, table=result.table.assign(flags=flags))
    assert "Without the model" not in text_of(*precision.sentences(hiding))


@pytest.mark.parametrize(("name", "count"), [("a target and a benchmark", 2), ("11 areas", 0)])
def test_checks_say_when_they_are_of_the_fit_before_a_benchmark(analyses, name, count):
    result = analyses[name]
    verdicts = text_of(*(check_verdict(result, check) for check in result.checks))
    assert verdicts.count("before benchmarking") == count


def test_only_a_slope_above_one_is_put_down_to_drawing_in(analyses):
    def verdict(slope):
        check = Check("bisector", {"slope": slope, "p_value": 0.01}, "good")
        return str(check_verdict(analyses["11 areas"], check))

    assert "draws in" in verdict(1.3) and "draws in" not in verdict(0.7)


def test_the_brief_explains_the_words_that_it_uses_and_no_others(analyses):
    far = analyses["none sampled in a province"]
    assert not re.search("replacement|Clearly", text_of(*brief.meanings(far, "Aceh")))
    assert re.search("replacement.*Clearly", text_of(*brief.meanings(far, "Nusa Tenggara Timur")))
    doubted = text_of(*brief.meanings(analyses["a level in doubt"]))
    assert "Clearly" in doubted and "replacement" not in doubted


def test_a_chance_of_exactly_one_in_ten_is_clear_in_words_as_on_the_map(analyses):
    result = analyses["11 areas"]
    table = result.table.assign(p_above_target=0.1)
    assert "clearly below" in str(thresholds.clear_of_threshold(result, table))


def test_rounding_does_not_hide_what_the_model_gained(analyses):
    text = text_of(*precision.sentences(analyses["several years"]))
    assert re.search(r"cuts the typical error \(RSE\) from 2\.\d% to [12]\.\d%", text)


def test_a_move_is_not_put_down_to_other_areas_where_another_file_may_have_made_it(analyses):
    assert "towards" in str(profile.from_direct_to_estimate(analyses["11 areas"], "1506"))
    moved = str(profile.from_direct_to_estimate(analyses["several sources"], "1506"))
    assert "Weighed with all the other data" in moved


def test_poisson_intervals_that_are_too_narrow_are_not_called_fit_to_publish(analyses):
    result = analyses["marital fertility"]
    assert "less precise than they seem" in text_of(*brief_of(result))
    assert "publish" not in text_of(*findings.findings(result), *profile.sentences(result, "1506"))
    fitting = replace(result, table=result.table.assign(pearson_p=0.5))
    widened = replace(
        result, analysis=result.analysis.edited({("model", "method"): "negative_binomial"})
    )
    assert not precision.overstatement_caution(fitting)
    assert not precision.overstatement_caution(widened)
    p_values = np.where(result.table.index == "1506", 0.01, 0.5)
    one_strays = replace(result, table=result.table.assign(pearson_p=p_values))
    assert "may be larger" in str(profile.reliability_sentence(one_strays, "1506"))
    assert "may be larger" not in str(profile.reliability_sentence(one_strays, "1501"))


def test_a_table_of_counts_is_not_called_a_survey_in_a_profile(analyses):
    assert "survey" in labels.direct_in_a_profile(analyses["11 areas"])
    assert "survey" not in labels.direct_in_a_profile(analyses["several years"])


def test_a_national_benchmark_of_one_province_says_what_it_covers(run_ntt, ntt):
    result = run_ntt(ntt, benchmark={"level": "nation"})
    (name,) = model_tables.benchmark(result).frame["Province"]
    assert name == "The nation (its areas in this analysis)"
