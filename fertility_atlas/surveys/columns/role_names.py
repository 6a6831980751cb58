"""What the columns of each role are usually called."""

import re

import pandas as pd

from fertility_atlas.files.column_headings import columns_called, heading_words
from fertility_atlas.files.parsing.dates import parse_month
from fertility_atlas.files.table import Table
from fertility_atlas.surveys.columns.lookup import every_value, sample_values
from fertility_atlas.surveys.columns.year_values import year_in

# For each role, patterns in order of preference, matched against a whole name in lower case.
_NAME_PATTERNS = {
    "estimate": [
        r"(direct )?(tfr|afr|gfr|asfr 15 19)( direct| \d{4})?",
        r"direct|estimate|estimasi|dugaan|langsung|mean|yi?",
        r".*\b(tfr|afr|gfr)\b.*",
    ],
    "rse": [r"rse|cv", r".*\b(rse|relative standard error)\b.*"],
    "se": [
        r"(direct )?(se|sd|std err(or)?|standard error|galat baku)",
        r"(se|standard error|galat baku) .*|.* (se|standard error)( \d+)?",
    ],
    "variance": [r"var(iance|ians)?( .*)?|ragam|mse"],
    "sample_size": [r"ni?|sample( size)?|(jumlah )?sampel"],
    "births": [
        r"(jumlah )?(births?|lahir|kelahiran)( total)?",
        r"y|cases|kasus|(births|lahir|kelahiran) .*",
        r"(number of |total |registered |live |teen |adolescent )+births( .*)?"
        r"|(jumlah|banyaknya) (bayi )?(lahir|kelahiran)( .*)?|bayi lahir( .*)?"
        r"|(jumlah )?(persalinan|akta kelahiran)( \d{4})?|deliveries",
    ],
    "exposure": [
        r"exposure|paparan|(woman|person) years",
        r"women|wus|(jumlah )?(perempuan|wanita)|n",
        r"females?|(female|women) population|(jumlah )?(penduduk perempuan|wus)|wanita usia subur"
        r"|(number of |jumlah )?(women|females?|wus|perempuan|wanita|girls)( aged| usia| umur)?"
        r"( \d+)+( tahun| years)?",
    ],
    "population": [r"(total |jumlah )?(population|pop|people|penduduk|jiwa)( total)?( \d{4})?"],
    "expected": [r"expected.*|harapan|e"],
    "age": [
        r"age|umur|usia",
        r"(age group|kelompok umur|mother s age|umur ibu)|r407|v012|hv105",
        r"(mother|maternal) age( group)?|age( group)? of (the )?mother",
        r"(kelompok )?(umur|usia)( ibu)?",
    ],
    "rate": [r"asfr.*|rate|angka.*"],
    "born": [r"v011|dobcmc|born|dob|date of birth|(tanggal|tgl) lahir"],
    "interview": [r"v008|intdatecmc|interview.*|.*wawancara|.*pencacahan"],
    "all_women_factor": [r"awfactt"],
    "married": [r"v502|married|menikah|kawin"],
    "marriage_date": [r"v509|date of marriage|marriage date|tanggal (kawin|nikah)"],
    "year": [r"year|tahun|thn|survey year|tahun survei|periode?"],
    "household": [r"household.*|hh ?id|serial|urut|id ?rt|no ?rt|(no )?ruta|rumah tangga"],
    "line": [r"line|pernum|r401|hvidx|no ?art|no urut( art)?"],
    "sex": [r"sex|gender|jk|jenis kelamin|r405|hv104"],
    "mother_line": [r"mother( s)? ?line|momloc|hv112|(no )?(urut )?ibu( kandung)?"],
    "years_since_birth": [r"years since.*|open interval|selang.*"],
    "women": [r"women|(jumlah )?(perempuan|wanita)"],
    "exposure_w2": [r"exposure w2"],
    "weight": [r"v005|fwt|perwt|perweight|weight|bobot|penimbang", r"hv005|weind|wt|w"],
    "cluster": [r"v021|psu|cluster|klaster|dhsclust", r"v001|hv021|hv001|nks|blok sensus|wi1"],
    "stratum": [r"v022|strat(a|um)", r"v023|hv022"],
}
_ERROR_OR_LIMIT = (
    r"(.* )?(lower|upper|lcl|ucl|lci|uci|ci|ci95|confidence|moe|margin of error|errors?|stderr"
    r"|std|galat|batas (atas|bawah)|selang kepercayaan|rse|se|cv|sd|sigma|psi|mse"
    r"|var(dir|iance|ians)?|ragam|simpangan baku)( .*)?"
)
_DATE_WORDS = {
    "born": "lahir|birth",
    "interview": "wawancara|pencacahan|interview",
    "marriage_date": "kawin|nikah|marriage",
}
_YEAR_AND_MONTH_PATTERNS = (
    "(tahun|thn|year of) ({0})|({0}) year",
    "(bulan|bln|month of) ({0})|({0}) month",
)
_NUMBERED_COLUMNS = {
    "birth_dates": r"(b3|kiddobcmc|birth date|birth) ?\d+",
    "children": r"(child(ren)?|anak|c) ?\d+",
}


def _is_date(texts: set[str]) -> bool:
    """Whether most texts are whole dates.

    A day, a month or a year alone is none, though each could pass for a century month code.
    """
    numbers = [int(text) for text in texts if text.isdecimal()]
    are_all_numbers = len(numbers) == len(texts)
    if are_all_numbers and all(number < 100 or 1900 < number < 2100 for number in numbers):
        return False
    return sum(parse_month(text) is not None for text in texts) > len(texts) / 2


def _is_called_household(table: Table, column: str) -> bool:
    words = heading_words(f"{column} {table.labels.get(column, '')}")
    return bool(re.search(r"\b(ruta|rumah tangga|household|ssu|wi2|secondary)\b", words))


def is_household_number(table: Table, column: str) -> bool:
    """Whether a column numbers households.

    That shows in what it is called, or in its dividing the rows just as the household's does.
    """
    if _is_called_household(table, column):
        return True
    household = [other for other in guess_role(table, "household") if other != column]
    if not household:
        return False

    def are_one_to_one(rows: pd.DataFrame) -> bool:
        return len(rows.drop_duplicates()) == rows.nunique(dropna=False).min()

    # The first rows can rule it out, which spares most files a pass.
    if not are_one_to_one(table.sample[[column, *household]]):
        return False
    every_pair = table.distinct([column, *household])
    return are_one_to_one(every_pair) and len(every_pair) > 1


def _values_fit_role(table: Table, role: str, column: str) -> bool:
    texts = sample_values(table, column)
    if not texts:
        return False
    if role in _DATE_WORDS:
        return _is_date(texts)
    if role == "year":
        return all(map(year_in, texts))
    return role != "cluster" or not is_household_number(table, column)


def candidate_columns(table: Table, role: str) -> list[str]:
    """The columns that could have a role, the likeliest first. None of them is empty."""
    by_name = (
        column
        for pattern in _NAME_PATTERNS.get(role, [])
        for column in columns_called(table, pattern)
    )
    return [column for column in dict.fromkeys(by_name) if _values_fit_role(table, role, column)]


def error_columns(table: Table) -> list[str]:
    """The columns that seem to hold the errors or the intervals of estimates."""
    errors = [
        column for role in ("rse", "se", "variance") for column in candidate_columns(table, role)
    ]
    limits = [
        column for column in table.columns if re.fullmatch(_ERROR_OR_LIMIT, heading_words(column))
    ]
    return [column for column in dict.fromkeys([*errors, *limits]) if sample_values(table, column)]


def guess_role(table: Table, role: str) -> list[str]:
    """The likeliest columns for a role: one, a year and a month, a numbered series, or none."""
    if role in _NUMBERED_COLUMNS:
        return columns_called(table, _NUMBERED_COLUMNS[role])
    likeliest = candidate_columns(table, role)[:1]
    if role in _DATE_WORDS and not likeliest:
        year, month = (
            columns_called(table, pattern.format(_DATE_WORDS[role]))
            for pattern in _YEAR_AND_MONTH_PATTERNS
        )
        return year[:1] + month[:1] if year and month else []
    return likeliest


def unfiltered_sex(table: Table, used: list[str]) -> str | None:
    """A column that looks like sex and holds both, in a file that should hold women alone."""
    sex_columns = [column for column in guess_role(table, "sex") if column not in used]
    return sex_columns[0] if sex_columns and len(every_value(table, sex_columns[0])) > 1 else None
