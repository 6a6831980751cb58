import json
import re
import zipfile

from estimators.notices import Notice, warning
from fertility_atlas import i18n
from fertility_atlas.saved import summaries_json
from fertility_atlas.saved.reworded_notices import PRESENT_WORDING, in_present_words
from tests.helpers import ROOT


def test_the_notices_that_releases_saved_are_still_translated():
    templates = set()

    def collect(item):
        if "notice" in item and isinstance(notice := summaries_json._decode(item), Notice):
            templates.add(notice.template)
        return item

    for path in (ROOT / "tests" / "outputs").rglob("*.atlas"):
        with zipfile.ZipFile(path) as archive:
            for member in archive.namelist():
                if member.startswith(("rounds/", "covariates/", "evidence.json")):
                    json.loads(archive.read(member), object_hook=collect)
    assert any("{scheme}" in template for template in templates)
    in_words = [text for text in templates if re.search("[a-z]", re.sub(r"\{.*?\}", "", text))]
    with i18n.speaking("id"):
        assert [text for text in in_words if i18n.translate(text) == text] == []


def test_a_new_wording_asks_for_no_value_that_was_not_saved():
    for former, present in PRESENT_WORDING.items():
        assert set(re.findall(r"\{(\w+)", present)) <= set(re.findall(r"\{(\w+)", former))


def test_saved_counts_of_broken_links_lose_their_zeros_and_keep_the_rest():
    saved = warning(
        "{file}: some children have a broken link to their mother, and count as unmatched. The "
        "line is not in the household for {absent}, is a man's for {male}, and gives an "
        "impossible age at the birth for {impossible}.",
        file="people.csv",
        absent=4,
        male=0,
        impossible=1,
    )
    present = in_present_words(saved)
    assert present.is_warning
    assert str(present).startswith(
        "people.csv: 5 children could not be linked to a mother: the mother's line number is not "
        "in the household (4), her age at the birth would be impossible (1)."
    )
