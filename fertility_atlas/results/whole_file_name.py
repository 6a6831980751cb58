"""A name in words for the one area of a file that has no area column."""

from dataclasses import replace

from estimators.notices import Notice, note
from fertility_atlas import i18n
from fertility_atlas.places.area_labels import WHOLE
from fertility_atlas.results.result import AnalysisResult


def is_whole_file(result: AnalysisResult) -> bool:
    """Whether the result's only area is the whole of a file with no area column."""
    return len(result.table) == 1 and result.table.index[0] == WHOLE


def _with_area_in_words(notice: Notice) -> Notice:
    if notice.values.get("areas") != [WHOLE]:
        return notice
    return replace(notice, values=notice.values | {"areas": [note("the whole file")]})


def with_whole_file_named(result: AnalysisResult) -> AnalysisResult:
    """The result with such an area named in the reader's language. Its id stays WHOLE."""
    if not is_whole_file(result):
        return result

    def named() -> AnalysisResult:
        return replace(
            result,
            table=result.table.assign(name=i18n.say(note("All areas together"))),
            notices=list(map(_with_area_in_words, result.notices)),
        )

    return result.cache.recall("named", i18n.language.get(), named)
