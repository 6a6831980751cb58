"""The present wording of notices that a release may have saved in other words.

A notice is saved as its English template, and the catalogue translates only today's templates.
"""

from estimators.notices import N_

PRESENT_WORDING = {
    ("{file}: the codes were read as {scheme} codes, as the settings say."): N_(
        "{file}: the codes were read as {scheme} codes."
    ),
    ("{file}: the codes were read as {scheme} codes, as you chose."): N_(
        "{file}: the codes were read as {scheme} codes."
    ),
    (
        "{file}: the codes were read as {scheme} codes, but only one code shows it. If that code "
        "is a mistake, other districts are misplaced too. Confirm the scheme (codes)."
    ): N_(
        "{file}: the codes were read as {scheme} codes, but only one code shows it. If that code "
        "is a mistake, other districts are misplaced too. Say whether they are BPS or Kemendagri "
        "codes (in an analysis file: codes)."
    ),
    (
        "{file}: the codes were read as {scheme} codes, but nothing in the file proves it, and as "
        "Kemendagri codes they would name other districts. Confirm the scheme (codes), or add a "
        "column of names."
    ): N_(
        "{file}: the codes were read as {scheme} codes, but nothing in the file proves it, and as "
        "Kemendagri codes they would name other districts. Add a column of names, or say whether "
        "they are BPS or Kemendagri codes (in an analysis file: codes)."
    ),
    (
        "{file} covers {first} to {last}. Each year of the survey takes an area's nearest value, "
        "and a survey with no year takes the latest."
    ): N_(
        "{file} covers {first} to {last}. Each year of the survey takes its values from the "
        "nearest of those years, and a survey with no year takes the latest."
    ),
    (
        "{file} has one row for most areas, but several were aggregated for {areas}. Check that "
        "none of them is a province or a city of the same name."
    ): N_(
        "{file} has one row for most areas, but several rows were aggregated for {areas}. Check "
        "that none of those rows is for a province or a city of the same name."
    ),
}
