"""What the columns of each role are usually called."""

from fertility_atlas.files.headings import columns_called
from fertility_atlas.files.table import Table

# For each role, patterns in order of preference, matched against a whole name in lower case.
_NAMES = {
    "estimate": [
        r"(direct )?(tfr|afr|gfr|asfr 15 19)( direct| \d{4})?",
        r"direct|estimate|estimasi|dugaan|langsung|mean|yi?",
        r".*\b(tfr|afr|gfr)\b.*",
    ],
    "rse": [r"rse|cv", r".*\b(rse|relative standard error)\b.*"],
    "se": [r"(direct )?(se|sd|std err(or)?|standard error|galat baku)"],
    "variance": [r"var(iance|ians)?( .*)?|ragam|mse"],
    "sample_size": [r"ni?|sample( size)?|(jumlah )?sampel"],
    "births": [
        r"(jumlah )?(births?|lahir|kelahiran)",
        r"birthslyr|fertyr|y|cases|kasus|(births|lahir|kelahiran) .*",
    ],
    "exposure": [
        r"exposure|paparan|(woman|person) years",
        r"women|wus|(jumlah )?(perempuan|wanita)|n",
    ],
    "expected": [r"expected.*|harapan|e"],
    "age": [r"age|umur|usia", r"(age group|kelompok umur|mother s age|umur ibu)|r407|v012|hv105"],
    "rate": [r"asfr.*|rate|angka.*"],
    "born": [r"v011|dobcmc|born|dob|date of birth|(tanggal|tgl|bulan) lahir"],
    "interview": [r"v008|intdatecmc|interview.*|.*wawancara|.*pencacahan"],
    "all_women_factor": [r"awfactt"],
    "married": [r"v502|married|menikah|kawin"],
    "household": [r"household.*|hh ?id|serial|urut|id ?rt|no ?rt|(no )?ruta|rumah tangga"],
    "line": [r"line|pernum|r401|hvidx|no ?art|no urut( art)?"],
    "sex": [r"sex|gender|jk|jenis kelamin|r405|hv104"],
    "mother_line": [r"mother( s)? ?line|momloc|hv112|(no )?(urut )?ibu( kandung)?"],
    "years_since_birth": [r"years since.*|open interval|selang.*"],
    "women": [r"women|(jumlah )?(perempuan|wanita)"],
    "exposure_w2": [r"exposure w2"],
    "weight": [r"v005|fwt|perwt|perweight|weight|bobot|penimbang", r"hv005|weind|wt|w"],
    "cluster": [r"v021|psu|cluster|klaster|dhsclust", r"v001|hv021|hv001|nks|blok sensus|wi2"],
    "stratum": [r"v022|strat(a|um)", r"v023|hv022"],
}
_SERIES = {
    "birth_dates": r"(b3|kiddobcmc|birth date|birth) ?\d+",
    "children": r"(child(ren)?|anak|c) ?\d+",
}


def guess_role(table: Table, role: str) -> list[str]:
    if role in _SERIES:
        return columns_called(table, _SERIES[role])
    return next(
        (
            found[:1]
            for pattern in _NAMES.get(role, [])
            if (found := columns_called(table, pattern))
        ),
        [],
    )


def unfiltered_sex(table: Table, used: list[str]) -> str | None:
    """A column that looks like sex and holds both, in a file that should hold women alone."""
    found = [column for column in guess_role(table, "sex") if column not in used]
    return found[0] if found and table.sample[found[0]].nunique() > 1 else None
