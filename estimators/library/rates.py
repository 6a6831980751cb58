"""Rates from a survey's own rows. The table has a row for each area."""

from numbers import Real

import numpy as np
import pandas as pd

from estimators.demography import life_tables
from estimators.demography import own_children as method
from estimators.direct import rates
from estimators.direct.cells import AGE_ENDS, AGES, Cells, pair_codes, sum_by
from estimators.indicators import TFR, joint_keys, keys_where
from estimators.library.columns import Columns, require_choice
from estimators.library.result import Result, issue_notes
from estimators.notices import Notice, Refusal, note, warning
from estimators.small_area.fit import Z_95

_FLAGS = ["one_cluster", "few_clusters", "empty_age_group"]
_OLDEST_PERSON = 130


def _clusters(
    columns: Columns, area: str | None, cluster: str | None, stratum: str | None
) -> tuple[pd.Index, np.ndarray, pd.DataFrame]:
    """The areas, each row's place among the clusters of each area, and the table of those."""
    count = len(columns.frame)

    def numbered(name: str | None, otherwise: np.ndarray) -> np.ndarray:
        return otherwise if name is None else pd.factorize(columns.labels(name))[0]

    labels = pd.Series(["all"] * count) if area is None else columns.labels(area)
    areas, names = pd.factorize(labels, sort=True)
    strata = numbered(stratum, np.zeros(count, dtype=int))
    clusters = pair_codes(strata, numbered(cluster, np.arange(count)))[0]
    row, first = pair_codes(areas, clusters)
    table = pd.DataFrame({"area": areas, "stratum": strata, "cluster": clusters}).iloc[first]
    return pd.Index(names, name=area), row, table.reset_index(drop=True)


def _ages(columns: Columns, name: str, gaps: bool = False) -> np.ndarray:
    ages = np.floor(columns.numbers(name, gaps))
    columns.refuse(ages > _OLDEST_PERSON, name, note("an impossible age"))
    return ages


def _result(
    title: str, cells: Cells, indicator: str, variance: str, notices: list[Notice]
) -> Result:
    grouped = rates.GroupedCells(cells, rates.rate_of(indicator))
    by_area = rates.direct_rates(grouped, variance)
    if by_area["direct"].isna().all():
        raise Refusal("No woman is of the ages that this indicator needs. Check the age column.")
    direct, se = by_area["direct"], np.sqrt(by_area["variance"])
    table = pd.DataFrame(
        {
            "estimate": direct,
            "variance": by_area["variance"],
            "se": se,
            "lower": (direct - Z_95 * se).clip(lower=0),
            "upper": direct + Z_95 * se,
        }
    ).join(by_area[_FLAGS])
    is_thin = by_area[_FLAGS].any(axis=1) | se.isna()
    if is_thin.any():
        notices.append(
            warning(
                "The rate or its error cannot be trusted in {count:area|areas} with no births, "
                "few clusters or an empty age group: {areas}. See the table's last columns.",
                count=int(is_thin.sum()),
                areas=list(map(str, is_thin.index[is_thin])),
            )
        )
    overall_rates = rates.ratio(grouped.area_births.sum(axis=0), grouped.area_exposure.sum(axis=0))
    return Result(
        f"{title} {indicator.upper()} ({variance} errors)",
        table,
        parameters={"overall": float(grouped.factor * overall_rates.sum())},
        notes=issue_notes(notices),
    )


def direct_rates(
    frame: pd.DataFrame,
    *,
    age: str,
    births: str,
    area: str | None = None,
    exposure: str | None = None,
    weight: str | None = None,
    cluster: str | None = None,
    stratum: str | None = None,
    indicator: str = TFR.key,
    errors: str = "linearised",
) -> Result:
    """Design-based rates: weighted births over weighted woman-years, by five-year age group.

    Args:
        frame: A row for each woman, or for each spell or count at one age.
        age: The column of ages in years. They are not shifted back to the time of the birth, and
            rows outside 10-49 are left out.
        births: The column of births.
        exposure: The column of years lived at that age. Without it, each row gives one year.
        area: The column that names each row's area. Without it, there is one area, "all".
        weight: The column of sampling weights.
        cluster: The column of clusters. Without it, each row counts as drawn alone.
        stratum: The column of strata. Cluster numbers may restart in each.
        indicator: "tfr", "afr", "gfr" or "afr_10_14".
        errors: "linearised" or "jackknife", or "poisson" for counts with no weights.

    Returns:
        A `Result`. Its `table` has a row for each area: `estimate`, `variance`, `se`, the 95%
        interval `lower` to `upper`, and the flags `one_cluster`, `few_clusters` and
        `empty_age_group`. The TFR is in children a woman, and other rates per 1,000 women.
        `parameters` has `overall`, the rate of all areas together.

    Raises:
        Refusal: The frame cannot give a trustworthy answer. The message names the remedy.
    """
    columns = Columns(frame)
    require_choice("indicator", indicator, keys_where(lambda offered: offered.is_of_all_women))
    variance_methods = ["linearised", "jackknife"]
    if weight is None:
        variance_methods.append("poisson")
    require_choice("errors", errors, variance_methods)
    areas, row, clusters = _clusters(columns, area, cluster, stratum)
    weights, ages = columns.numbers_or_ones(weight), _ages(columns, age)
    counts, years = columns.numbers(births), np.ones(len(frame))
    if exposure is not None:
        counts, years = columns.births_and_exposure(births, exposure)
    fertile = (ages >= AGES[0]) & (ages < AGE_ENDS[AGES[-1]])
    cell = np.where(fertile, row * len(AGES) + np.searchsorted(AGES, ages, "right") - 1, -1)

    def summed(values: np.ndarray) -> np.ndarray:
        return sum_by(cell, values, len(clusters) * len(AGES)).reshape(-1, len(AGES))

    cells = Cells(
        areas=areas,
        ages=AGES,
        area=clusters["area"].to_numpy(),
        stratum=clusters["stratum"].to_numpy(),
        cluster=clusters["cluster"].to_numpy(),
        copies=np.ones(len(clusters)),
        births=summed(weights * counts),
        exposure=summed(weights * years),
        exposure_w2=summed(weights**2 * years),
        women=sum_by(clusters["area"].to_numpy(), summed(np.ones(len(frame))), len(areas)),
    )
    outside = note("Left out {count:row|rows} with an age outside 10-49.", count=(~fertile).sum())
    return _result("Direct", cells, indicator, errors, [] if fertile.all() else [outside])


def own_children(
    frame: pd.DataFrame,
    *,
    age: str,
    female: str,
    mother_age: str,
    life_expectancy: float,
    area: str | None = None,
    weight: str | None = None,
    cluster: str | None = None,
    stratum: str | None = None,
    indicator: str = TFR.key,
    years: int = 3,
) -> Result:
    """Rates in the years before a census, by the own-children method (Cho and others 1986).

    Args:
        frame: A row for each person.
        age: The column of ages in years.
        female: The column that is true for women and girls.
        mother_age: The column with the present age of a child's mother. Empty if she is not in
            the household.
        life_expectancy: Women's, from 20 to 80 years. It picks the Coale-Demeny West life table.
        area: The column that names each row's area. Without it, there is one area, "all".
        weight: The column of sampling weights.
        cluster: The column of clusters. Without it, each row counts as drawn alone.
        stratum: The column of strata. Cluster numbers may restart in each.
        indicator: "tfr", "afr" or "gfr".
        years: How many years before the census the rates cover, from 1 to 15.

    Returns:
        A `Result`. Its `table` has a row for each area: `estimate`, `variance`, `se`, the 95%
        interval `lower` to `upper`, and the flags `one_cluster`, `few_clusters` and
        `empty_age_group`. The TFR is in children a woman, and other rates per 1,000 women.
        `parameters` has `overall`, the rate of all areas together.

    Raises:
        Refusal: The frame cannot give a trustworthy answer. The message names the remedy.
    """
    columns = Columns(frame)
    require_choice("indicator", indicator, joint_keys())
    level = life_tables.west_level(life_expectancy) if isinstance(life_expectancy, Real) else 0
    if not (1 <= level <= 25 and years in range(1, method.YEARS + 1)):
        raise Refusal("Give a life expectancy from 20 to 80, and a period of 1 to 15 years.")
    areas, row, clusters = _clusters(columns, area, cluster, stratum)
    ages, mothers = _ages(columns, age), _ages(columns, mother_age, gaps=True)
    sex, weights = columns.numbers(female), columns.numbers_or_ones(weight)
    columns.refuse(~np.isin(sex, (0, 1)), female, note("a value other than true or false"))
    is_child = ages < method.YEARS
    age_at_birth = mothers - ages
    impossible = (age_at_birth < method.YOUNGEST_MOTHER) | (age_at_birth > method.OLDEST_MOTHER)
    columns.refuse(is_child & impossible, mother_age, note("an impossible age"))

    people = pd.DataFrame({"row": row, "age": ages.astype(int), "weight": weights})
    children = people.assign(mother_age=np.nan_to_num(mothers, nan=method.UNMATCHED).astype(int))
    women = people.assign(weight_squared=weights**2, count=1)
    table = method.ChildMotherTable(
        areas, clusters, children[is_child], women[(sex == 1) & (ages < life_tables.OLDEST)]
    )
    linked = children[(ages < years) & ~np.isnan(mothers)]
    linked_ages = linked.groupby(clusters["area"].to_numpy()[linked["row"]])["age"].nunique()
    misses_a_year = linked_ages.reindex(range(len(areas)), fill_value=0).to_numpy() < years
    caution = warning(
        "In {count:area|areas} no child of some age is linked to a mother, so that "
        "year's births are missed and the rate is too low: {areas}. Use larger areas.",
        count=int(misses_a_year.sum()),
        areas=list(map(str, areas[misses_a_year])),
    )
    survival = [life_tables.coale_demeny_west(level)] * len(areas)
    cells = method.OwnChildren(table, survival).cells(1, int(years))
    return _result(
        "Own-children", cells, indicator, "linearised", [caution] if misses_a_year.any() else []
    )
