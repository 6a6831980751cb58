"""The sources of a result: each one's files and own rates, and a register's gaps."""

import numpy as np
import pandas as pd

from estimators.direct.rates import rate_of
from estimators.indicators import ALL_BIRTHS
from estimators.joint.counts.sources import DataSource
from estimators.joint.posterior.source_errors import completeness as completeness_of
from estimators.joint.posterior.summaries import ages_of
from estimators.joint.small_area_fit import JointFit
from fertility_atlas.results.result import AnalysisResult

COMPLETENESS = [
    "area",
    "name",
    "source",
    "year",
    "registered",
    "expected",
    "estimate",
    "lower",
    "upper",
]


def model_sources(result: AnalysisResult) -> list[DataSource]:
    """The model's sources, the reference first. There are none where one round was used."""
    if not isinstance(result.fit, JointFit) or "rounds" not in result.tables:
        return []
    return result.fit.model.grid.sources


def _files_by_source(result: AnalysisResult) -> pd.Series:
    return result.tables["rounds"].groupby("source")["file"].unique().map(list)


def source_table(result: AnalysisResult) -> pd.DataFrame:
    """By source: its `files`, `nature`, and whether it `sets_level`."""
    sources = model_sources(result)
    rows = [
        (_files_by_source(result)[source.name], source.nature, source.sets_level)
        for source in sources
    ]
    names = pd.Index([source.name for source in sources], name="source")
    return pd.DataFrame(rows, names, ["files", "nature", "sets_level"])


def _area_shares(result: AnalysisResult) -> pd.Series:
    """The areas' shares in `AnalysisResult.overall`."""
    areas = result.problem.areas.index
    counted = ~result.flagged("extrapolated")[areas]
    weights = pd.Series(result.weights, areas, dtype=float)
    if not (weights[counted] > 0).all():
        weights[:] = 1
    return weights.where(counted, 0) / weights[counted].sum()


def overall_series(result: AnalysisResult) -> pd.DataFrame:
    """The model's rate of all areas together: `year`, `estimate`, `lower` and `upper`."""
    fit = result.fit
    assert isinstance(fit, JointFit)
    shares = _area_shares(result).to_numpy()[None]
    tables = [
        pd.DataFrame({"year": year, **fit.rates.mean(fit.indicator, [year], shares).columns()})
        for year in fit.model.grid.years
    ]
    return pd.concat(tables, ignore_index=True)


def _pooled_rates(panel: pd.DataFrame, indicator: str) -> pd.Series:
    """The direct rate by source and year, where all of the indicator's ages were seen."""
    rows, rate = panel[panel["age"].isin(ages_of(indicator))], rate_of(indicator)
    # Each round's weights have a scale of their own, so rounds are averaged and not added up.
    sums = rows.groupby(["source", "year", "survey", "age"])[["births", "exposure"]].sum()
    births, exposure = (sums[name].unstack().reindex(columns=ages_of(indicator)) for name in sums)
    if len(rate.groups) == 1:
        by_round = births.sum(axis=1, skipna=False) / exposure.sum(axis=1)
    else:
        by_round = (births / exposure).sum(axis=1, skipna=False)
    return rate.factor * by_round.dropna().groupby(["source", "year"]).mean()


def _mean_rates(published: pd.DataFrame, shares: pd.Series) -> pd.Series:
    weight = pd.Series(shares.reindex(published["area"], fill_value=0).to_numpy(), published.index)
    keys = [published["source"], published["year"]]
    return (weight * published["direct"]).groupby(keys).sum() / weight.groupby(keys).sum()


def _implied_rates(result: AnalysisResult, sources: list[str]) -> pd.Series:
    """The rates that sources of total births imply.

    Births of all ages give the indicator only at the model's age pattern.
    """
    rows = _completeness(
        result, [source for source in model_sources(result) if source.name in sources]
    )
    sums = rows.groupby(["source", "year"])[["registered", "expected"]].sum()
    modelled = overall_series(result).set_index("year")["estimate"]
    return (sums["registered"] / sums["expected"]).mul(modelled, level="year")


def rates_by_year(result: AnalysisResult) -> pd.DataFrame:
    """Each source's own overall rate, over the areas that it covers: `source`, `year`, `direct`."""
    tables, indicator = result.problem.evidence.tables, result.analysis.indicator
    source_names = [source.name for source in model_sources(result)]
    parts = []
    if source_names and (panel := tables.get("panel")) is not None:
        parts.append(_pooled_rates(panel[panel["source"].isin(source_names)], indicator))
    if source_names and (published := tables.get("published")) is not None:
        published = published[published["source"].isin(source_names)]
        parts.append(
            _mean_rates(published[published["measure"] == indicator], _area_shares(result))
        )
        is_total = published["measure"] == ALL_BIRTHS.key
        sources_of_totals = list(published["source"][is_total].unique())
        if sources_of_totals:
            parts.append(_implied_rates(result, sources_of_totals))
    if not any(map(len, parts)):
        return pd.DataFrame({"source": [], "year": [], "direct": []})
    rates = pd.concat([part for part in parts if len(part)]).dropna()
    return rates.rename_axis(["source", "year"]).reset_index(name="direct")


def _completeness(result: AnalysisResult, registers: list[DataSource]) -> pd.DataFrame:
    assert isinstance(result.fit, JointFit)
    posterior = result.fit.rates.posterior
    table = pd.concat(
        completeness_of(posterior, source).assign(source=source.name) for source in registers
    )
    if result.fit.rates.sole_indicator:  # then exposure is in the indicator's own unit
        table["women"] /= result.indicator.births_per_woman
    suppressed = result.flagged("suppressed")[result.problem.areas.index].to_numpy()
    table = table[
        ~suppressed[table["area"]] & (table["women"] >= result.analysis.report.suppress_below)
    ]
    areas = result.problem.areas.iloc[table["area"]]
    return table.assign(area=areas.index.to_numpy(), name=areas["name"].to_numpy())


def completeness(result: AnalysisResult) -> pd.DataFrame | None:
    """For each register that does not set the level, the share of births that it holds.

    A row an area and year: the births `registered` and `expected` by the model, and their ratio
    as `estimate`, with its 95% interval. It can pass 1 where mothers come from elsewhere.
    """
    registers = [source for source in model_sources(result) if source.is_corrected_register]
    if not registers:
        return None

    def build_table() -> pd.DataFrame:
        table = _completeness(result, registers)
        files = table["source"].map(_files_by_source(result).map(", ".join))
        table = table.assign(source=files, registered=np.round(table["registered"], 6))
        return table[COMPLETENESS].reset_index(drop=True)

    return result.cache.recall("completeness", (), build_table)
