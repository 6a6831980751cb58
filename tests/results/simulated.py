"""A simulated country with known rates, and every kind of source that an analyst may hold of it."""

from dataclasses import dataclass
from itertools import count

import numpy as np
import pandas as pd

from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.settings.analysis import validate_analysis
from fertility_atlas.text.method.methods import what_was_done
from geodata import indonesia

AGES = np.arange(15, 50, 5)
SCHEDULE = np.array([0.04, 0.11, 0.13, 0.10, 0.06, 0.02, 0.004])
YEARS = np.arange(2005, 2026)
WEIGHT = 100.0


def districts(*provinces):
    """The codes of the built-in map. 51 is Bali, with 9 districts, and 52 has 10."""
    codes = indonesia.districts().areas.index
    return codes[codes.str[:2].isin(list(map(str, provinces)))]


def unmapped(number):
    return pd.Index([f"a{k:02}" for k in range(number)])


@dataclass
class Source:
    frame: pd.DataFrame
    settings: dict

    def but(self, **settings):
        return Source(self.frame, self.settings | settings)

    def within(self, areas):
        return Source(self.frame[self.frame["area"].isin(areas)], self.settings)


def _source(frame, layout, year, **roles):
    columns = {name: name for name in frame if name not in roles.values()} | roles
    return Source(frame, {"layout": layout, "columns": columns} | ({"year": year} if year else {}))


class Country:
    """`rates` are by area, year and age, and `women` by area and age.

    `growth` is the yearly factor of the rates, for all ages or for each. Areas differ in their age
    structure, so that weights by one age group differ from those by another.
    """

    def __init__(self, areas, seed=1, growth=1.0, spread=0.12, women=10_000):
        self.areas, self.random = areas, np.random.default_rng(seed)
        level = self.random.lognormal(0, spread, (len(areas), 1, 1))
        self.rates = level * SCHEDULE * np.asarray(growth, float) ** (YEARS - 2020)[:, None]
        youth = self.random.normal(0, 0.1, (len(areas), 1))
        size = women * self.random.lognormal(0, 0.3, (len(areas), 1))
        self.women = np.ceil(size * np.exp(youth * np.arange(3, -4, -1)))

    def by_age(self, *years):
        return self.rates[:, np.isin(YEARS, years)].mean(axis=1)

    def tfr(self, *years):
        return pd.Series(5 * self.by_age(*years).sum(axis=1), self.areas)

    def afr(self, *years):
        return pd.Series(1000 * self.by_age(*years)[:, 0], self.areas)

    def _sample(self, clusters, size):
        """Each woman's area (its position), cluster, and the cluster's multiple of the rates."""
        area_of = np.repeat(np.arange(len(self.areas)), clusters)
        cluster = np.repeat(np.arange(len(area_of)), size)
        area, luck = area_of[cluster], self.random.gamma(40, 1 / 40, len(area_of))[cluster]
        frame = pd.DataFrame({"area": self.areas[area], "cluster": cluster + 1, "weight": WEIGHT})
        return frame, area, luck

    def survey(self, year, clusters=40, size=15, months=12, times=1):
        """Women, with their births in the last `months`. `times` is the survey's bias."""
        frame, area, luck = self._sample(clusters, size)
        shares = (self.women / self.women.sum(axis=1, keepdims=True)).cumsum(axis=1)
        group = (self.random.random(len(area))[:, None] > shares[area, :-1]).sum(axis=1)
        births = sum(
            self.random.binomial(1, times * luck * self.by_age(year - back)[area, group])
            for back in range(months // 12)
        )
        age = AGES[group] + self.random.integers(0, 5, len(area))
        found = _source(frame.assign(age=age, births=births), "women", year)
        return found.but(reference_months=months)

    def history(self, year, clusters=20, size=25, since=1990, recalled=1):
        """Interviews in October. Births are listed from January of `since`.

        Each year further back, a birth is `recalled` with that much less chance.
        """
        frame, area, luck = self._sample(clusters, size)
        interview, back = 12 * (year - 1900) + 10, np.arange(1, 145)
        born, month = interview - self.random.integers(180, 600, len(area)), interview - back
        group, when = (month - born[:, None]) // 60 - 3, 1900 + (month - 1) // 12
        rate = self.rates[area[:, None], np.searchsorted(YEARS, when), group.clip(0)]
        chance = rate / 12 * luck[:, None] * recalled ** (back / 12)
        listed = (self.random.random(rate.shape) < chance) & (group >= 0) & (when >= since)
        latest_first = -np.sort(-np.where(listed, month, 0))[:, : listed.sum(axis=1).max()]
        dates = pd.DataFrame(latest_first).replace(0, pd.NA).astype("Int64")
        frame = frame.assign(born=born, interview=interview)
        found = _source(frame, "birth_history", None, birth_dates="b3_*")
        return Source(frame.join(dates.rename(columns=lambda k: f"b3_{k + 1:02}")), found.settings)

    def roster(self, year, infants_listed=1, clusters=60, size=15):
        """Each woman of 15-64 heads a household. Survival is that of life table level 22."""
        frame, area, luck = self._sample(clusters, size)
        frame["household"], age = frame.index + 1, self.random.uniform(15, 65, len(area))
        quarters = np.arange(60)
        group = ((age[:, None] - (quarters + 0.5) / 4) // 5 - 3).astype(int)
        when = np.searchsorted(YEARS, year - quarters // 4)
        rate = self.rates[area[:, None], when, group.clip(0, 6)] * ((group >= 0) & (group < 7))
        listed = 0.965 * np.where(quarters < 12, infants_listed, 1)
        mother, quarter = np.nonzero(
            self.random.random(rate.shape) < rate / 4 * luck[:, None] * listed
        )
        children = frame.loc[mother].assign(age=quarter // 4, mother_line=1)
        children["line"] = children.groupby("household").cumcount() + 2
        children["sex"] = self.random.integers(1, 3, len(children))
        mothers = frame.assign(age=age.astype(int), mother_line=0, line=1, sex=2)
        return _source(pd.concat([mothers, children]), "household_roster", year)

    def register(self, year, complete=1, by_age=True):
        """`complete` is the share of births that it holds, in all areas or in each."""
        births = self.random.poisson(self.women * self.by_age(year) * np.reshape(complete, (-1, 1)))
        frame = pd.DataFrame(
            {
                "area": self.areas.repeat(len(AGES)),
                "age": np.resize(AGES, births.size),
                "births": births.ravel(),
                "women": self.women.ravel(),
            }
        )
        if by_age:
            return _source(frame, "age_counts", year, exposure="women")
        totals = frame.groupby("area", as_index=False)[["births", "women"]].sum()
        totals = totals.rename(columns={"births": "births 15-49"})
        return _source(totals, "area_counts", year, births="births 15-49", exposure="women")

    def teenage_births(self, year):
        counts = self.register(year).frame.query("age == 15").drop(columns="age")
        return _source(counts, "area_counts", year, exposure="women")

    def official(self, year, times=1):
        """The TFR, to two decimals and with no errors."""
        figures = times * self.tfr(year) * self.random.lognormal(0, 0.02, len(self.areas))
        frame = figures.round(2).rename_axis("area").reset_index(name="tfr")
        return _source(frame, "area_estimates", year, estimate="tfr")

    def estimates(self, year, rse=0.1):
        """A table of the TFR's direct estimates and their errors."""
        figures = self.tfr(year) * self.random.normal(1, rse, len(self.areas))
        frame = figures.rename_axis("area").reset_index(name="tfr")
        frame = frame.assign(se=rse * figures.to_numpy(), sample_size=600)
        return _source(frame, "area_estimates", year, estimate="tfr")

    def people(self):
        """By area, sex and five-year group, with as many men as women."""
        children = 2.5 * (self.women * self.by_age(2020)).sum(axis=1, keepdims=True).round()
        counts = np.hstack([np.tile(children, 3), self.women, np.tile(self.women[:, -1:], 3)])
        labels = [f"{age}-{age + 4}" for age in range(0, 65, 5)]
        table = pd.DataFrame(counts.round(), self.areas.rename("area"), labels)
        rows = table.rename_axis(columns="age").stack().reset_index(name="people")
        return pd.concat([rows.assign(sex=sex) for sex in ("female", "male")])


def without_women(register):
    columns = {role: name for role, name in register.settings["columns"].items() if name != "women"}
    return Source(register.frame.drop(columns="women"), register.settings | {"columns": columns})


class Study:
    """Analyses in one folder, by one runner. Areas with districts' codes go on the built-in map."""

    def __init__(self, folder):
        self.folder, self.runner, self._numbers = folder, Runner(in_folder(folder)), count(1)

    def put(self, frame, name=None):
        name = name or f"file{next(self._numbers)}.csv"
        frame.to_csv(self.folder / name, index=False)
        return name

    def analysis(self, *sources, auxiliary=(), **settings):
        """A source's `file` is the name that it is saved under."""
        is_mapped = sources[0].frame["area"].iloc[0].isdigit()
        codes = {"codes": "bps"} if is_mapped else {}
        surveys = [
            source.settings | codes | {"file": self.put(source.frame, source.settings.get("file"))}
            for source in sources
        ]
        tables = [{"file": self.put(frame), **codes} for frame in auxiliary]
        geography = "indonesia" if is_mapped else "none"
        document = {"geography": geography, "survey": surveys, "auxiliary": tables, **settings}
        return validate_analysis(document, "analysis.toml")

    def run(self, *sources, **settings):
        return self.runner.run(self.analysis(*sources, **settings))


def covered(table, truth, prefix=""):
    """The share of areas whose interval holds the truth."""
    return ((table[f"{prefix}lower"] <= truth) & (truth <= table[f"{prefix}upper"])).mean()


def warned(result):
    return " ".join(map(str, result.warnings))


def told(result):
    return " ".join(map(str, [*what_was_done(result), *result.notices]))
