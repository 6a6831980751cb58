"""Small simulated files with the names, labels and codes of real survey programmes."""

import json
import shutil
from functools import cache

import geopandas
import numpy as np
import pandas as pd
import pyreadstat
import shapely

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
    districts = truth().districts.filter(regex="^51", axis=0)
    return np.average(districts[column], weights=districts["women_15_49"])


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
    return births.dropna(subset="b3").assign(bidx=lambda frame: frame.pop("variable").str[-1])


def mics(women):
    """wm.sav and bh.sav. The first also lists a woman who was not at home."""
    names = {"v021": "HH1", "v008": "WDOI", "v011": "WDOB", "v005": "wmweight", "v024": "HH7"}
    wm = women.assign(HH2=women["caseid"] // 2, LN=women["caseid"] % 2 + 1, WM17=1)
    bh = one_row_a_birth(wm).rename(columns=names | {"b3": "BH4C"})
    wm = wm.rename(columns=names)[["HH1", "HH2", "LN", "HH7", "WDOI", "WDOB", "wmweight", "WM17"]]
    absent = wm.head(1).assign(LN=9, WM17=2, WDOB=np.nan, wmweight=0)
    return pd.concat([wm, absent]), bh[["HH1", "HH2", "LN", "WDOI", "WDOB", "wmweight", "BH4C"]]


def in_calendar(women, months_ahead):
    dates = ["v008", "v011", *women.filter(like="b3_")]
    moved = women.assign(**{column: women[column] + months_ahead for column in dates})
    return moved.assign(v007=1900 + (moved["v008"] - 1) // 12)


def census(year=2010):
    """The people of `bali`, as IPUMS International names and codes them.

    BIRTHSLYR holds the births of two years, so its rates are only for comparing two readings.
    """
    names = {
        "RENUM": "SERIAL",
        "R401": "PERNUM",
        "R405": "SEX",
        "R407": "AGE",
        "R601": "MOMLOC",
        "FWT": "PERWT",
        "R102": "GEOLEV2",
    }
    people = bali()[list(names)].rename(columns=names)
    births = np.array([9, 1, 0])[bali()["R1503"]]
    return people.assign(PERWT=people["PERWT"].round(2), YEAR=year, BIRTHSLYR=births)


def fixed_width(people, structure="rectangular"):
    """The lines of an IPUMS extract, and its DDI codebook. PERWT has two implied decimals."""
    lines, variables, first = pd.Series("", people.index), [], 1
    for name, cells in people.items():
        decimals = 2 if name == "PERWT" else 0
        digits = (cells * 10**decimals).round().astype("Int64").astype(str).str.zfill(8)
        lines += digits.where(cells.notna(), " " * 8)
        codes = sorted(set(cells)) if name == "GEOLEV2" else []
        labels = "".join(
            f"<catgry><catValu>{code:08}</catValu><labl>District {code}</labl></catgry>"
            for code in codes
        )
        variables.append(
            f'<var ID="{name}" dcml="{decimals}" name="{name}">'
            f'<location EndPos="{first + 7}" StartPos="{first}" width="8"/>{labels}'
            '<varFormat schema="other" type="numeric"/></var>'
        )
        first += 8
    codebook = (
        '<?xml version="1.0" encoding="UTF-8"?>\n<codeBook xmlns="ddi:codebook:2_5"><fileDscr>'
        f'<fileTxt><fileStrc type="{structure}"/></fileTxt></fileDscr>'
        f"<dataDscr>{''.join(variables)}</dataDscr></codeBook>"
    )
    return "\n".join(lines) + "\n", codebook


DISTRICTS = {"Ash": "West", "Beech": "West", "Cherry": "East", "Damson": "East"}


def district_map(provinces=True, districts=DISTRICTS):
    """Squares of one degree, side by side from 30° east, just north of the equator."""
    features = [
        {
            "type": "Feature",
            "properties": {"NAME_2": name} | ({"NAME_1": province} if provinces else {}),
            "geometry": shapely.box(30 + k, 0, 31 + k, 1).__geo_interface__,
        }
        for k, (name, province) in enumerate(districts.items())
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def gps():
    """Clusters 1 to 24, six well inside each square, with the columns of a DHS's GPS file."""
    cluster = np.arange(1, 25)
    square = (cluster - 1) // 6
    return pd.DataFrame(
        {
            "DHSCC": "XX",
            "DHSYEAR": 2016,
            "DHSCLUST": cluster,
            "ADM1NAME": np.array(list(DISTRICTS.values()))[square],
            "URBAN_RURA": "R",
            "LATNUM": 0.314159 + cluster / 100,
            "LONGNUM": 30.271828 + square + cluster / 100,
        }
    )


def zipped_shapefile(points, folder, name="XXGE71FL"):
    shapes = geopandas.points_from_xy(points["LONGNUM"], points["LATNUM"], crs=4326)
    (folder / name).mkdir()
    geopandas.GeoDataFrame(points, geometry=shapes).to_file(folder / name / f"{name}.shp")
    (folder / name / "DHS_README.txt").write_text("These points are simulated.\n")
    shutil.make_archive(str(folder / name), "zip", folder / name)
    return f"{name}.zip"
