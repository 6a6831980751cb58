"""The Export page's downloads, clicked as a person in a hurry would."""

import pandas as pd


def test_a_limit_that_is_typed_but_not_entered_is_in_the_download(server, visit, tmp_path):
    analyst = visit(server, "data").choose("Or open an example", "Simulated census").go("Export")
    box = analyst.main.get_by_role("textbox", name="Suppress direct figures")
    for limit, is_hidden in (("1000000", True), ("0", False)):
        box.fill(limit)
        estimates = pd.read_csv(analyst.download("Estimates (CSV)", tmp_path))
        assert set(estimates["direct"].isna()) == {is_hidden}
        assert analyst.settle().errors() == []
