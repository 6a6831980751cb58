"""The one area of a file with no area column has a name in words, and keeps its id."""

import pandas as pd
import pytest

from fertility_atlas import i18n
from fertility_atlas.export import tables
from fertility_atlas.figures.maps import registers
from fertility_atlas.figures.tables import readable_tables
from fertility_atlas.results.summaries import sources
from fertility_atlas.text import findings
from tests.helpers import women


@pytest.mark.parametrize(
    ("language", "name"), [("en", "All areas together"), ("id", "Seluruh wilayah")]
)
def test_a_person_reads_words_and_a_program_the_id(run, language, name):
    with i18n.speaking(language):
        result = run(women(), "women", "age births weight")
        assert readable_tables.estimates(result, ["name"]).frame.to_numpy().tolist() == [[name]]
        assert tables.estimates(result)[["area", "name"]].to_numpy().tolist() == [["all", "all"]]
        row = result.table.loc["all"]
        assert name not in i18n.say(findings.rate_in(result, row["name"], row))


def test_a_registers_completeness_names_the_area_too(run, monkeypatch):
    result = run(women(), "women", "age births weight")
    figures = dict.fromkeys(["registered", "expected", "estimate", "lower", "upper"], 1.0)
    rows = pd.DataFrame([{"area": "all", "name": "all", "source": "r.csv", "year": 2020} | figures])
    monkeypatch.setattr(sources, "completeness", lambda _result: rows)
    assert registers.table(result).frame["Area"].tolist() == ["All areas together"]
