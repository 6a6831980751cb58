import json
import re
import zipfile

from estimators.notices import Notice
from fertility_atlas import i18n
from fertility_atlas.saved import summaries_json
from fertility_atlas.saved.reworded_notices import PRESENT_WORDING
from tests.helpers import ROOT


def test_the_notices_that_releases_saved_about_codes_are_still_translated():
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
    about_codes = [template for template in templates if "{scheme}" in template]
    assert about_codes
    with i18n.speaking("id"):
        assert [text for text in about_codes if i18n.translate(text) == text] == []


def test_a_new_wording_asks_for_no_value_that_was_not_saved():
    for former, present in PRESENT_WORDING.items():
        assert set(re.findall(r"\{(\w+)", present)) <= set(re.findall(r"\{(\w+)", former))
