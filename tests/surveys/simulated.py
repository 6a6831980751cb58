"""Small simulated files with the names, labels and codes of real survey programmes."""

from functools import cache

import numpy as np
import pandas as pd
import pyreadstat

from fertility_atlas.examples import susenas
from fertility_atlas.examples.truth import simulate_truth
from tests.helpers import histories

LABELS = {
    "R101": "Provinsi",
    "R102": "Kabupaten/Kota",
    "R401": "Nomor urut anggota rumah tangga (art)",
    "R405": "Jenis kelamin",
    "R406C": "Tahun lahir",
    "R407": "Umur",
    "R601": "Nomor urut ibu kandung",
    "R1503": "Kapan melahirkan anak lahir hidup yang terakhir?",
    "FWT": "Penimbang",
}


@cache
def truth():
    return simulate_truth(7)


@cache
def bali(year=2020, clusters=60, level=1.0):
    """Nine districts, shaped like SUSENAS."""
    sampled = clusters * truth().districts.index.str.startswith("51")
    return susenas.households(truth(), 1, year, sampled, np.array(level))


def true_rate(column):
    own = truth().districts.filter(regex="^51", axis=0)
    return np.average(own[column], weights=own["women_15_49"])


def as_spss(frame, path, labels=LABELS):
    labels = {column: label for column, label in labels.items() if column in frame}
    pyreadstat.write_sav(frame, path, column_labels=labels)
    return path.name


def dhs(seed=1, count=600, months_later=0):
    women = histories(seed, count).rename(columns={"area": "v024"})
    dates = ["v008", "v011", *women.filter(like="b3_")]
    women[dates] += months_later
    return women.assign(caseid=range(count), v007=1900 + (women["v008"] - 1) // 12)


def one_row_a_birth(women):
    births = women.melt(women.columns.difference(women.filter(like="b3_").columns), value_name="b3")
    return births.dropna(subset="b3").assign(bidx=lambda own: own.pop("variable").str[-1])


def mics(women):
    """wm.sav and bh.sav. The first also lists a woman who was not at home."""
    names = {"v021": "HH1", "v008": "WDOI", "v011": "WDOB", "v005": "wmweight", "v024": "HH7"}
    wm = women.assign(HH2=women["caseid"] // 2, LN=women["caseid"] % 2 + 1, WM17=1)
    bh = one_row_a_birth(wm).rename(columns=names | {"b3": "BH4C"})
    wm = wm.rename(columns=names)[["HH1", "HH2", "LN", "HH7", "WDOI", "WDOB", "wmweight", "WM17"]]
    absent = wm.head(1).assign(LN=9, WM17=2, WDOB=np.nan, wmweight=0)
    return pd.concat([wm, absent]), bh[["HH1", "HH2", "LN", "WDOI", "WDOB", "wmweight", "BH4C"]]
