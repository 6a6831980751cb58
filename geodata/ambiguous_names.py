"""What "Jambi" or "Kupang" means, where a file does not say Kota, Kabupaten or Provinsi."""

from collections.abc import Sequence
from dataclasses import dataclass

from geodata import indonesia, spelling
from geodata.names import district_index, province_named, provinces_of

PROVINCE = "province"
_MANY_PROVINCES = 3


@dataclass(frozen=True)
class Meaning:
    area: str | None  # a district, PROVINCE, or None where only the analyst can say
    twin: str | None = None  # another district that it might be


def is_ambiguous(name: str) -> bool:
    found = district_index().candidates(name)
    bare = not spelling.kind_and_stem(name)[0] and not spelling.code_and_name(name)
    return bare and (len(found) > 1 or (bool(found) and province_named(name) is not None))


def _is_city(district: str) -> bool:
    return district_index().kind(district) == "city"


class OtherRows:
    """The rest of a file: the districts that it names beyond doubt, and its rows of totals."""

    def __init__(self, certain: dict[str, str], totals: Sequence[str], bare: Sequence[str]) -> None:
        self.districts = set(certain.values())
        self.provinces = {own for district in self.districts for own in provinces_of(district)}
        self.in_small_letters = 2 * sum(not name.isupper() for name in certain) > len(certain)
        self.totals = {province_named(name) for name in totals} | {
            province_named(name) for name in bare if self._stands_out(name)
        }
        self.totals.discard(None)
        marked = [
            (_is_city(district), bool(spelling.kind_and_stem(name)[0]))
            for name, district in certain.items()
            if not spelling.squash(district_index().names[district]).startswith("kotab")
            or _is_city(district)
        ]
        # Some offices write Kab. before every regency, and nothing before a city.
        self.bare_is_city = set(marked) == {(False, True), (True, False)}

    def _stands_out(self, name: str) -> bool:
        return self.in_small_letters and name.isupper()

    def meaning(self, name: str, within: str = "") -> Meaning:
        """`within` is the province that the row gives, if it does."""
        index = district_index()
        usual, found = index.find(name) or "", index.candidates(name)
        free = [district for district in found if district not in self.districts]
        if numbered := [own for own in found if _is_city(own) and _numbered(name, own)]:
            return Meaning(numbered[0])
        if province := province_named(name):
            only_provinces = not self.districts and len(self.totals) > 1
            if self._stands_out(name) or only_provinces or spelling.list_number(name) == province:
                return Meaning(PROVINCE)
            if usual in self.districts and not (self.bare_is_city and province in self.totals):
                return Meaning(PROVINCE)
            has_no_totals = not self.totals and len(self.provinces) >= _MANY_PROVINCES
            if _is_city(usual) and province not in self.totals and not has_no_totals:
                return Meaning(None, usual)
        provinces = {province_named(within)} if province_named(within) else self.provinces
        near = [district for district in found if provinces_of(district) & provinces]
        if len(near) == 1 and near[0] in free:
            return Meaning(near[0])
        # Beside Kota Pontianak, Pontianak is the regency that once had that name.
        if free and usual not in free and (_is_city(usual) or self.bare_is_city):
            return Meaning(free[0])
        if self.bare_is_city:
            usual = next(filter(_is_city, found), usual)
        return Meaning(usual, next((own for own in free if own != usual), None))


def _numbered(name: str, city: str) -> bool:
    """BPS's yearbooks number a province's cities from 71, as their codes do."""
    codes = indonesia.register().loc[city, ["area", "kemendagri"]]
    return spelling.list_number(name) in [code[2:] for code in codes]
