"""Simulated sources for Bali: a survey, official figures, and a register with known gaps."""

import io
from functools import cache

import numpy as np
import pandas as pd

from fertility_atlas.examples.truth import AGES
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.ui.uploads.survey_uploads import add_round, add_survey
from tests.surveys.simulated import bali, truth

SURVEY, OFFICIAL = "simulated_susenas_2020.csv", "simulated_official_2025.csv"
REGISTER, FEW_YOUNG = "simulated_register.csv", "simulated_few_young_2020.csv"
GAP = "5107"  # Karang Asem registers half of its births in 2020, and the others 95%


def _register():
    districts, rows = truth().districts, []
    for position in np.flatnonzero(districts.index.str.startswith("51")):
        area, women = districts.index[position], districts["women_15_49"].iloc[position] // 7
        for year in (2018, 2019, 2020):
            share = 0.5 + 0.05 * (2020 - year) if area == GAP else 0.95
            for age in range(15, 50, 5):
                rate = truth().rates[position, np.asarray(AGES) // 5 == age // 5].mean()
                rows.append((area, year, age, round(share * rate * women), women))
    return pd.DataFrame(rows, columns=["area", "year", "age", "births", "women"])


@cache
def table(name):
    if name == REGISTER:
        return _register()
    if name == OFFICIAL:
        rates = truth().districts["true_tfr"].filter(regex="^51").round(2)
        return pd.DataFrame({"area": rates.index, "tfr": rates.to_numpy()})
    people = bali()
    if name == FEW_YOUNG:  # as if single women had been taken out
        is_young_woman = (people["R405"] == 2) & people["R407"].between(15, 24)
        return people[~is_young_woman | (people["R1503"] > 0)].drop(columns="R601")
    return people


def upload(workspace, add, name):
    add(
        workspace,
        name,
        workspace.uploads.store(io.BytesIO(table(name).to_csv(index=False).encode())),
    )


def opened(first, *others):
    workspace = Workspace()
    upload(workspace, add_survey, first)
    for name in others:
        upload(workspace, add_round, name)
    return workspace
