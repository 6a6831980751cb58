"""The labels that say how far an area's estimate can be trusted: reliability, status and flags."""

from estimators.notices import N_

RELIABLE_RSE, UNRELIABLE_RSE = 25, 50
RELIABILITY = (N_("reliable"), N_("caution"), N_("unreliable"))
STATUS = {
    "sampled": N_("sampled"),
    "no_events": N_("no births in the sample"),
    "unsampled": N_("not sampled"),
}
FLAGS = {
    "one_cluster": N_("one cluster"),
    "few_clusters": N_("fewer than five clusters"),
    "empty_age_group": N_("an age group with no women"),
    "no_variance": N_("no variance"),
    "missing_covariate": N_("a missing covariate"),
    "not_fitted": N_("could not be fitted"),
    "no_sample": N_("no sample of its own"),
    "extrapolated": N_("far outside the sampled provinces"),
    "conflict": N_("data far from the model's prediction"),
    "official": N_("an official figure, with no stated error"),
    "level_in_doubt": N_("the survey's level is in doubt"),
    "suppressed": N_("direct figure suppressed"),
}
