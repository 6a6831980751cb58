"""The roles that a table's columns can have."""

from estimators.notices import N_

ROLES = {
    "area": N_("Area (code or name)"),
    "name": N_("Area name, to check the codes"),
    "estimate": N_("Direct estimate"),
    "variance": N_("Variance"),
    "se": N_("Standard error"),
    "rse": N_("Relative standard error (RSE)"),
    "sample_size": N_("Women in the sample"),
    "births": N_("Births"),
    "exposure": N_("Woman-years"),
    "expected": N_("Expected births"),
    "age": N_("Age"),
    "rate": N_("Rate per 1,000 women"),
    "born": N_("Date of birth"),
    "interview": N_("Date of interview"),
    "birth_dates": N_("Children's dates of birth"),
    "all_women_factor": N_("All-women factor"),
    "married": N_("Currently married (1 is yes)"),
    "household": N_("Household"),
    "line": N_("Line number"),
    "sex": N_("Sex (2 is female)"),
    "mother_line": N_("Mother's line number"),
    "years_since_birth": N_("Years since the last birth"),
    "women": N_("Number of women"),
    "children": N_("Children aged 0, 1, 2 and so on"),
    "exposure_w2": N_("Woman-years with squared weights"),
    "weight": N_("Sampling weight"),
    "cluster": N_("Cluster (PSU)"),
    "stratum": N_("Stratum"),
}
# Roles that may take several columns. A date in two columns is its year, then its month.
SEVERAL = {
    "area",
    "cluster",
    "stratum",
    "household",
    "birth_dates",
    "children",
    "born",
    "interview",
}
