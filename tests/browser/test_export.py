"""The Export page's downloads, clicked as a person in a hurry would."""

import pandas as pd

from tests.browser.driver import serving, until


def test_a_limit_that_is_typed_but_not_entered_is_in_the_download(server, visit, tmp_path):
    analyst = visit(server, "data").choose("Or open an example", "Simulated census").go("Export")
    box = analyst.main.get_by_role("textbox", name="Suppress direct figures")
    for limit, is_hidden in (("1000000", True), ("0", False)):
        box.fill(limit)
        estimates = pd.read_csv(analyst.download("Estimates (CSV)", tmp_path))
        assert set(estimates["direct"].isna()) == {is_hidden}
        assert analyst.settle().errors() == []


def test_a_limit_that_is_refused_gives_no_file_and_leaves_no_download_waiting(visit, tmp_path):
    with serving(tmp_path) as server:
        analyst, files = visit(server, "export"), []  # its example does not count its women
        analyst.page.on("download", lambda file: files.append(file))
        analyst.main.get_by_role("textbox", name="Suppress direct figures").fill("25")
        analyst.main.get_by_role("button", name="Estimates (CSV)").click()
        until(lambda: "LookupError" in (tmp_path / "server.log").read_text())
        assert "Suppression needs the number of women" in analyst.settle().errors()[0]
        assert files == []
