"""The present wording of notices that a release may have saved in other words.

A notice is saved as its English template, and the catalogue translates only today's templates.
"""

from dataclasses import replace

from estimators.notices import N_, Notice
from fertility_atlas.surveys.own_children import mother_links

_BROKEN_LINKS_BY_CAUSE = (
    "{file}: some children have a broken link to their mother, and count as unmatched. The line "
    "is not in the household for {absent}, is a man's for {male}, and gives an impossible age at "
    "the birth for {impossible}."
)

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
        "{file} covers {first} to {last}. For each year of the survey, an area's value comes from "
        "the nearest year that has one. A survey with no year takes the latest."
    ),
    (
        "{file} has one row for most areas, but several were aggregated for {areas}. Check that "
        "none of them is a province or a city of the same name."
    ): N_(
        "{file} has one row for most areas, but several rows were aggregated for {areas}. Check "
        "that none of those rows is for a province or a city of the same name."
    ),
    ("{file} has no estimate for these areas, which count as not sampled: {areas}."): N_(
        "{file} has no estimate for {areas}. Such an area counts as not sampled."
    ),
    (
        "The open-interval method leaves out childless women and credits past years to the present "
        "age, so it runs high: by 40% in a simulation. With birth histories, count exposure within "
        "marriage (marital_method)."
    ): N_(
        "The open-interval method leaves out childless women, and counts a mother's past years at "
        "her present age. So it runs high: by 40% in a simulation. With birth histories, choose "
        '“Months lived within marriage” (marital_method = "exposure").'
    ),
    (
        "All women were counted as married. Give the role “married” a column, or filter the file."
    ): N_(
        "All women were counted as married. If some are not, give the role “married” a column, or "
        "filter the file to married women."
    ),
    ("births with no exposure"): N_("births but no exposure (women or woman-years)"),
    ("an all-women factor that is missing or below 100"): N_(
        "an all-women factor that is missing or below 100%"
    ),
    ("a woman who is not married"): N_("a status other than married"),
    ("children per married woman, ages 20-49"): N_("children per married woman at ages 20-49"),
    ("a man"): N_("the code for male"),
    ("The births that women report could not be compared. {reason}"): N_(
        "The own-children rate could not be compared with the births that women report. {reason}"
    ),
    (
        "{file} allows two routes. Overall, the {indicator} is {first:.2f} by the own-children "
        "method and {second:.2f} from the births that women report."
    ): N_(
        "{file} gives the {indicator} in two ways. Overall, it is {first:.2f} by the own-children "
        "method and {second:.2f} from the births that women report."
    ),
    (
        "If that means “not asked” or “none”, recode it to 0: to leave such women out makes the "
        "rates too high."
    ): N_(
        "If such a cell means “not asked” or “none”, recode it to 0: leaving those women out makes "
        "the rates too high."
    ),
    ("They share cluster numbers, so their rates were pooled and the errors are wrong."): N_(
        "Their rates were pooled, and the margins of error are wrong because the rounds share "
        "cluster numbers."
    ),
    (
        "{file}: the question in “{column}” covers {asked} months, and it was read as {months}, so "
        "the rates are {factor:.1f} times what they should be. Set {key} = {asked}."
    ): N_(
        "{file}: the question in “{column}” covers {asked:month|months}, and it was read as "
        "{months}, so the rates are {factor:.1f} times what they should be. Set the period to "
        "{asked:month|months} ({key} = {asked})."
    ),
    (
        "Ages were not shifted back to the time of the birth. If they are ages at the interview, "
        "the AFR is too low: by a fifth over 12 months, and by half over 24. Set shift_ages = true."
    ): N_(
        "Ages were not shifted back to the time of the birth. If they are ages at the interview, "
        "the AFR is too low: by a fifth if the births cover 12 months, and by half if they cover "
        "24. Shift the ages back (shift_ages = true)."
    ),
    (
        "{file} was filtered on “{column}”. A fertility rate counts all women, also those who are "
        "unmarried or were not asked about births, so these rates are too high. Remove the filter, "
        "and recode “not asked” to 0."
    ): N_(
        "{file} was filtered on “{column}”. A fertility rate counts all women, including those who "
        "are unmarried or were not asked about births. If the filter left them out, these rates "
        "are too high. Remove the filter, and recode “not asked” to 0."
    ),
    (
        "{file}: “{column}” numbers households, not clusters, so the errors are too small. Give "
        "the role “cluster” the primary sampling unit."
    ): N_(
        "{file}: “{column}” numbers households, not clusters, so the margins of error are too "
        "small. Give the role “cluster” the column of the primary sampling unit (PSU)."
    ),
    (
        "{file}: the all-women factor {used} is for other domains than these areas. Give the role "
        "“all_women_factor” the column {column}."
    ): N_(
        "{file}: the all-women factor {used} was worked out for other groups of women, and does "
        "not suit these areas. Give the role “all_women_factor” the column {column}."
    ),
    (
        "This estimate uses one round alone: {name}. The recommended model of TFR, AFR and GFR "
        "uses them all."
    ): N_(
        "This estimate uses one round alone: {name}. The recommended model of TFR, AFR and GFR "
        "uses every round."
    ),
    (
        "{file}: its dates say {dated}, and the year was given as {year}, which was used. That is "
        "right only if the dates follow another calendar."
    ): N_(
        "{file}: its dates say {dated}, and the year was given as {year}, which was used. That is "
        "right only if the dates follow another calendar. Otherwise correct the year."
    ),
    (
        "No cluster column was given, so the errors assume a simple random sample. For a clustered "
        "survey they are too small."
    ): N_(
        "No cluster column was given, so the margins of error assume a simple random sample. For a "
        "clustered survey they are too small."
    ),
    ("{file}: {count:row is|rows are} empty."): N_(
        "{file}: left out {count:row that is|rows that are} empty in every column used."
    ),
    (
        "Every woman in the file has given birth. If childless women were left out, the rates are "
        "far too high: use the file of all women."
    ): N_(
        "Every woman in the file has given birth. If childless women were left out, the rates are "
        "far too high. Use the file of all women."
    ),
    (
        "{file} holds ever-married women alone (v020), and has no all-women factor, so the rates "
        "are too high. Use a copy that has the columns awfactt and awfactr."
    ): N_(
        "{file} holds ever-married women alone, and has no all-women factor, so the rates are too "
        "high. Use a copy that has the columns awfactt and awfactr."
    ),
    (
        "{file} has no women aged {ages}, so every estimate lacks those ages and is not "
        "comparable with other figures. Use a file with all ages, or an indicator that needs only "
        "those that it has, such as the AFR."
    ): N_(
        "{file} has no women aged {ages}, so every estimate lacks those ages and is not "
        "comparable with other figures. Use a file with all ages, or an indicator that does not "
        "need the missing ages."
    ),
    # These two refusals are saved as the reason why a roster's two rates were not compared.
    (
        "{file}, column {column}: {problem} in {count:row|rows}, such as row {rows}. Correct or "
        'recode them, or leave them out with invalid_rows = "leave_out".'
    ): N_(
        "{file}, column {column}: {problem} in {count:row|rows}, such as row {rows}. Correct or "
        'recode the values, or leave such rows out (invalid_rows = "leave_out").'
    ),
    (
        "{file}, column {column}: {problem} in {count:row|rows}, such as row {rows}. {remedy} "
        'Only if the answer is unknown, leave them out with invalid_rows = "leave_out".'
    ): N_(
        "{file}, column {column}: {problem} in {count:row|rows}, such as row {rows}. {remedy} "
        'Only if the answer is unknown, leave such rows out (invalid_rows = "leave_out").'
    ),
}


def in_present_words(saved: Notice) -> Notice:
    """A saved notice as it would be worded today, with the same facts."""
    if saved.template == _BROKEN_LINKS_BY_CAUSE:
        present = mother_links.unlinked_children_note(**saved.values)
        return replace(present, is_warning=saved.is_warning)
    return replace(saved, template=PRESENT_WORDING.get(saved.template, saved.template))
