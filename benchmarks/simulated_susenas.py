"""A simulated national SUSENAS as a compressed SPSS file: 1.2 million people × 304 columns."""

import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

from geodata import indonesia

_PEOPLE, _COLUMNS = 1_200_000, 304
_GRANDPARENT_AGE = 70
# The first eight hold numbers too large for the one-byte codes of a compressed SPSS file.
_LABELS = {
    "PSU": "Primary sampling unit",
    "SSU": "Secondary sampling unit",
    "STRATA": "Strata",
    "FWT": "Penimbang",
    "WI1": "No urut NKS",
    "WI2": "No urut Ruta",
    "RENUM": "Nomor urut unik rumah tangga",
    "R406C": "Tahun lahir",
    "R101": "Provinsi",
    "R102": "Kabupaten/Kota",
    "R401": "Nomor urut anggota rumah tangga",
    "R405": "Jenis kelamin",
    "R406B": "Bulan lahir",
    "R407": "Umur",
    "R601": "Nomor urut ibu kandung",
    "R1503": "Kapan melahirkan anak lahir hidup yang terakhir?",
}
USED_COLUMNS = [name for name in _LABELS if name not in ("SSU", "WI1", "WI2", "R406B", "R406C")]
# In SPSS's compression a byte is a small number plus the bias, or says that a double follows.
_BIAS, _DOUBLE_FOLLOWS = 100, 253
_END_OF_DICTIONARY = struct.pack("<ii", 999, 0)
_ROW_COUNT_IN_HEADER = slice(80, 84)


def _people() -> pd.DataFrame:
    """Households of a couple and two children, ten to a cluster."""
    random = np.random.default_rng(1)
    households = _PEOPLE // 4
    household = np.repeat(np.arange(households), 4)
    line = np.tile([1, 2, 3, 4], households)
    cluster = household // 10
    mother_age = random.integers(18, 60, households)
    child_ages = mother_age[:, None] - random.integers(17, 40, (households, 2))
    child_ages[child_ages < 0] = _GRANDPARENT_AGE  # in place of a child who is not yet born
    age = np.column_stack([mother_age + 3, mother_age, child_ages]).ravel()
    codes = indonesia.districts().areas.index.astype(int).to_numpy()
    area = codes[cluster * 10 * len(codes) // households]
    last_birth = np.where(child_ages.min(axis=1) < 2, 1, 2)[household]
    columns = {
        **dict.fromkeys(("PSU", "WI1"), cluster + 1),
        **dict.fromkeys(("SSU", "WI2", "RENUM"), household + 1),
        "STRATA": area * 10 + 1,
        "FWT": random.uniform(50, 400, households)[household],
        "R101": area // 100,
        "R102": area % 100,
        "R401": line,
        "R405": np.where(line % 2 == 1, 1, 2),
        "R406B": 2,
        "R406C": 2020 - age,
        "R407": age,
        "R601": np.where((line > 2) & (age < _GRANDPARENT_AGE), 2, 0),
        "R1503": np.where(line == 2, last_birth, 0),
    }
    return pd.DataFrame(columns)[list(_LABELS)].astype(float)


def write_susenas(path: Path) -> None:
    """Write the labels with pyreadstat, and pack the rows, over which it takes minutes, by hand."""
    people = _people()
    other_questions = [f"R{2000 + k}" for k in range(_COLUMNS - len(_LABELS))]
    answers: dict[str, dict[float, str]] = {
        name: {1: "Ya", 5: "Tidak", 8: "Tidak tahu"} for name in other_questions
    }
    answers["R1503"] = {1: "2 tahun yang lalu atau kurang", 2: "Lebih dari 2 tahun yang lalu"}
    answers["R405"] = {1: "Laki-laki", 2: "Perempuan"}
    pyreadstat.write_sav(
        people[:1].reindex(columns=[*people, *other_questions]),
        str(path),
        column_labels={**_LABELS, **{name: f"Pertanyaan {name}" for name in other_questions}},
        variable_value_labels=answers,
        row_compress=True,
    )
    dictionary, end, _first_row = path.read_bytes().rpartition(_END_OF_DICTIONARY)
    header = bytearray(dictionary + end)
    header[_ROW_COUNT_IN_HEADER] = struct.pack("<i", _PEOPLE)
    row_bytes = [
        np.full((_PEOPLE, 8), _DOUBLE_FOLLOWS, np.uint8),
        np.ascontiguousarray(people.iloc[:, :8], "<f8").view(np.uint8),
        (people.iloc[:, 8:].to_numpy() + _BIAS).astype(np.uint8),
        np.full((_PEOPLE, len(other_questions)), 5 + _BIAS, np.uint8),
    ]
    path.write_bytes(header + np.hstack(row_bytes).tobytes())
