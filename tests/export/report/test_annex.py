"""The titles and captions of the annex's charts."""

from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.export.report import contents
from fertility_atlas.figures.maps.regions import find_region
from fertility_atlas.files.locations import files_by_name
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.text.survey_overview import size_sentence


def test_rates_by_age_with_no_area_column_are_one_area_and_are_titled_in_words():
    example = EXAMPLES["quadratic_spline"]
    runner, analysis = Runner(files_by_name(example.files())), example.analysis
    (survey_round,) = runner.rounds(analysis, analysis.survey)
    assert str(size_sentence(survey_round, "area", False)).endswith("figures for 1 area.")
    result = runner.run(analysis)
    (section,) = contents._age_sections(result, find_region(result))
    assert [chart.title for chart in section.charts] == ["All areas together"]
