"""What must hold of any result: its figures are sane, and each is the same wherever it stands."""

import io
import json

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from fertility_atlas.export import output_files

FIGURES = ["estimate", "lower", "upper"]
_HIGHEST = {"tfr": 12, "afr": 400, "gfr": 500}


def equal(one, other, what):
    assert_allclose(np.asarray(one, float), np.asarray(other, float), 1e-6, 1e-9, err_msg=what)


class Written:
    """A result's tables and model.json, read back from their bytes."""

    def __init__(self, result):
        self.result, self.indicator = result, result.analysis.indicator
        self.bytes = {name: make() for name, make in output_files.outputs(result, True).items()}
        self.model = json.loads(self.bytes["model.json"])
        self.estimates = self.table("estimates").set_index("area")

    def table(self, name):
        """None if it was not written. The whole's province is empty."""
        if (content := self.bytes.get(f"{name}.csv")) is None:
            return None
        table = pd.read_csv(io.BytesIO(content), dtype={"area": str, "province": str, "flags": str})
        return table.fillna({"province": "", "flags": ""})

    def series(self, indicator, years, name="series"):
        """By area or province, the figures of one year, or the mean estimate of several."""
        rows = self.table(name)
        rows = rows[(rows["indicator"] == indicator) & rows["year"].isin(years)]
        means = rows.groupby(rows.columns[0], sort=False)[FIGURES].mean()
        return means if len(years) == 1 else means[["estimate"]]


def is_sane(written):
    table, result = written.estimates, written.result
    assert table["estimate"].notna().any() or result.flagged("suppressed").any()
    if not result.is_modelled:
        equal(table["estimate"], table["direct"], "a direct estimate")
        return
    assert np.isfinite(table[[*FIGURES, "se"]]).all(axis=None)
    assert (table["lower"] <= table["estimate"]).all() and (
        table["estimate"] < table["upper"]
    ).all()
    assert table["upper"].max() < _HIGHEST[written.indicator] and table["se"].min() > 0
    assert table.filter(regex="^p_").stack().dropna().between(-1e-9, 1 + 1e-9).all()
    ranked = table.dropna(subset="rank")
    assert ranked["rank"].between(ranked["rank_lower"], ranked["rank_upper"]).all()
    equal(ranked["rank"], ranked["estimate"].rank(ascending=False, method="min"), "ranks")
    for name in ("series", "province_series", "age_rates"):
        if (rows := written.table(name)) is not None and "estimate" in rows:
            rows = rows[rows["age"] >= 15] if "age" in rows else rows
            assert np.isfinite(rows[FIGURES]).all(axis=None) and rows["lower"].min() > 0, name
            assert rows["estimate"].between(rows["lower"], rows["upper"]).all(), name


def years_agree(written):
    if written.table("series") is None:
        assert "change" not in written.estimates and "projected" not in written.estimates
        return
    table, years, name = written.estimates, written.model["years"], written.indicator
    reported = written.series(name, years)
    equal(reported, table[reported.columns], "series.csv and estimates.csv")
    if "change" in table:
        start = written.series(name, [written.result.change_from])["estimate"]
        equal(table["change"], table["estimate"] - start, "a change")
        assert ((table["change_upper"] < 0) == (table["p_fell"] > 0.975)).all()
    if "projected" in table:
        projected = written.series(name, [written.result.analysis.model.project_to])
        equal(projected, table[["projected", "projected_lower", "projected_upper"]], "projections")


def ages_agree(written):
    rates = written.table("age_rates")
    if rates is None or "estimate" not in rates:
        return
    rates = rates[rates["age"] >= 15].pivot(index="area", columns="age", values="estimate")
    for name, summed in {"tfr": rates.sum(axis=1) / 200, "afr": rates[15]}.items():
        if name == written.indicator:
            equal(summed, written.estimates["estimate"][summed.index], f"ages and the {name}")
        if written.table("series") is not None:
            in_series = written.series(name, written.model["years"])["estimate"]
            equal(summed, in_series[summed.index], f"ages and the series of the {name}")


def provinces_agree(written):
    table, result = written.estimates, written.result
    if not result.is_modelled:
        return
    wholes = result.province_estimates.figures
    for province, row in wholes.iterrows():
        areas = table[table["province"] == province] if province else table
        mean = np.average(areas["estimate"], weights=result.weights[areas.index])
        equal(row["estimate"], mean, f"the areas of “{province}”")
    if (listed := written.table("provinces")) is not None:
        listed = listed.dropna(subset="estimate").set_index("province")[FIGURES]
        equal(listed, wholes.loc[listed.index], "provinces.csv")
    if written.table("province_series") is not None:
        series = written.series(written.indicator, written.model["years"], "province_series")
        equal(series, wholes[series.columns], "province_series.csv and provinces.csv")
    if "indicators" in result.tables and table["province"].nunique() == 1 and len(wholes):
        equal(written.model["overall"], wholes["estimate"].iloc[0], "the overall rate")


def official_figures_are_met(written):
    result, benchmark = written.result, written.result.analysis.benchmark
    targets = benchmark.targets or {"": benchmark.target}
    for province, row in result.province_estimates.figures.iterrows():
        if result.is_modelled and targets.get(province):
            equal(row["estimate"], targets[province], "a benchmark")


def thin_figures_are_hidden(written, women_by_age):
    """`women_by_age` counts, by area and age, the women of the reported round's own file."""
    table, least = written.estimates, written.result.analysis.report.suppress_below
    hidden = table["flags"].str.contains("suppressed")
    assert table.loc[hidden, ["direct", "direct_se", "direct_rse"]].isna().all(axis=None)
    assert not (table["women"][table["direct"].notna()] < least).any()
    if (rates := written.table("age_rates")) is not None:
        shown = rates.dropna(subset="rate").set_index(["area", "age"]).index
        assert not hidden[shown.get_level_values("area")].any()
        if women_by_age is not None:
            assert not (women_by_age.reindex(shown) < least).any()
    if (series := written.result.tables.get("direct_series")) is not None:
        assert not (series["women"] < least).any()


def views_agree(written, other):
    """`other` reports another indicator or year of the same joint model."""
    if written.table("series") is None:
        rows = written.result.tables["indicators"]
        rows = rows[rows["indicator"] == other.indicator]
        equal(rows[FIGURES], other.estimates[FIGURES], "the other indicator")
        return
    years = other.model["years"]
    series = written.series(other.indicator, years)
    equal(series, other.estimates[series.columns], "series.csv and the other view")
    if written.table("province_series") is not None and other.table("province_series") is not None:
        series = written.series(other.indicator, years, "province_series")
        wholes = other.result.province_estimates.figures
        both = series.index.intersection(wholes.index)
        equal(series.loc[both], wholes.loc[both, series.columns], "the other view's provinces")
