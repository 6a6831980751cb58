"""Settings that the file itself gives reason to doubt."""

from estimators.notices import Notice, note, warning


def stacked_rounds(file: str, years: list[int], share_clusters: bool) -> Notice:
    harm = (
        note("They share cluster numbers, so their rates were pooled and the errors are wrong.")
        if share_clusters
        else note("Their rates were pooled.")
    )
    return warning(
        "{file} holds rounds from {years}. {harm} Give the role “year” a column, or filter the "
        "file to one round.",
        file=file,
        years=list(map(str, years)),
        harm=harm,
    )
