"""Do area codes start again in each province, so that different areas were pooled?"""

import re

from estimators.notices import warning
from fertility_atlas.files.column_headings import heading_words
from fertility_atlas.surveys.findings import Finding, Topic, doubtful_finding
from fertility_atlas.surveys.scanning.sample_profile import Profile

# Kinds of people or of places are found in every province, and countries hold many.
_NOT_A_PLACE = (
    r"h?v(025|102|106|13[01]|149|190|270)|r105|hh6|welevel|windex5?|.*\b(urban|rural|residence"
    r"|tipe|klasifikasi|educ\w*|pendidikan|wealth|quintile|religion|agama|ethnic\w*|suku|zone)\b.*"
    r"|v000|country|cntry|iso3"
)
_STRAY_SHARE = 0.05  # of an area's rows; a few with the wrong province are slips
_LEAST_STRAY_ROWS = 5


def check_area_codes(file: str, area: list[str], province: str, profile: Profile) -> list[Finding]:
    """Check that no value of the `area` columns stands for areas of several provinces."""
    if any(re.fullmatch(_NOT_A_PLACE, heading_words(column)) for column in area):
        return []
    counts = profile[profile["province"] != 0].groupby(["label", "province"])["count"].sum()
    by_area = counts.groupby("label")
    stray_rows = by_area.sum() - by_area.max()
    is_pooled = (stray_rows > _STRAY_SHARE * by_area.sum()) & (stray_rows >= _LEAST_STRAY_ROWS)
    pooled_areas = int(is_pooled.sum())
    are_groups_of_provinces = not counts.index.get_level_values("province").has_duplicates
    if not pooled_areas or are_groups_of_provinces:
        return [Finding(Topic.AREA_CODES)]
    notice = warning(
        "{file}: {count:value|values} of “{column}” can be found in more than one “{province}”. If "
        "the codes or names start again in each, different areas were pooled as one. Give the "
        "role “area” both columns, with “{province}” first.",
        file=file,
        count=pooled_areas,
        column=area[-1],
        province=province,
    )
    return [doubtful_finding(Topic.AREA_CODES, notice)]
