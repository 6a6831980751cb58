"""What "Jambi" or "Kupang" means, where a file does not say Kota, Kabupaten or Provinsi."""

from collections.abc import Sequence
from dataclasses import dataclass

from geodata import indonesia
from geodata.names import spelling
from geodata.names.name_index import district_index, province_named, provinces_of

PROVINCE = "province"
_MANY_PROVINCES = 3


@dataclass(frozen=True)
class Meaning:
    """What a bare name stands for in one file."""

    area: str | None  # a district, PROVINCE, or None where only the analyst can say
    twin: str | None = None  # another district that it might be


def is_ambiguous(name: str) -> bool:
    """Whether a bare name fits two districts, or a district and a province."""
    candidates = district_index().candidates(name)
    is_bare = not spelling.kind_and_stem(name)[0] and not spelling.code_and_name(name)
    return is_bare and (
        len(candidates) > 1 or (bool(candidates) and province_named(name) is not None)
    )


def _is_city(district: str) -> bool:
    return district_index().kind(district) == "city"


class OtherRows:
    """The rest of a file: the districts that it names beyond doubt, and its rows of totals."""

    def __init__(
        self, district_by_name: dict[str, str], totals: Sequence[str], bare_names: Sequence[str]
    ) -> None:
        self.districts = set(district_by_name.values())
        self.provinces = {code for district in self.districts for code in provinces_of(district)}
        not_in_capitals = sum(not name.isupper() for name in district_by_name)
        self.in_small_letters = not_in_capitals > len(district_by_name) / 2
        self.totals = {province_named(name) for name in totals} | {
            province_named(name) for name in bare_names if self._stands_out(name)
        }
        self.totals.discard(None)
        is_city_and_has_prefix = [
            (_is_city(district), bool(spelling.kind_and_stem(name)[0]))
            for name, district in district_by_name.items()
            if not spelling.squash(district_index().names[district]).startswith("kotab")
            or _is_city(district)
        ]
        # Some offices write Kab. before every regency, and nothing before a city.
        self.bare_is_city = set(is_city_and_has_prefix) == {(False, True), (True, False)}

    def _stands_out(self, name: str) -> bool:
        """Whether the name is in capitals among names that are not, as a province's often is."""
        return self.in_small_letters and name.isupper()

    def meaning(self, name: str, within: str = "") -> Meaning:
        """The district or province that a bare name means in this file.

        `within` is the province that the row gives, if it does.
        """
        index = district_index()
        usual_district = index.find(name) or ""
        candidates = index.candidates(name)
        unclaimed = [district for district in candidates if district not in self.districts]
        if numbered_cities := [
            candidate
            for candidate in candidates
            if _is_city(candidate) and _has_number_of_city(name, candidate)
        ]:
            return Meaning(numbered_cities[0])
        if province := province_named(name):
            only_provinces = not self.districts and len(self.totals) > 1
            if self._stands_out(name) or only_provinces or spelling.list_number(name) == province:
                return Meaning(PROVINCE)
            if usual_district in self.districts and not (
                self.bare_is_city and province in self.totals
            ):
                return Meaning(PROVINCE)
            has_no_totals = not self.totals and len(self.provinces) >= _MANY_PROVINCES
            if _is_city(usual_district) and province not in self.totals and not has_no_totals:
                return Meaning(None, usual_district)
        provinces = {province_named(within)} if province_named(within) else self.provinces
        in_provinces = [district for district in candidates if provinces_of(district) & provinces]
        if len(in_provinces) == 1 and in_provinces[0] in unclaimed:
            return Meaning(in_provinces[0])
        # Beside Kota Pontianak, Pontianak is the regency that once had that name.
        if (
            unclaimed
            and usual_district not in unclaimed
            and (_is_city(usual_district) or self.bare_is_city)
        ):
            return Meaning(unclaimed[0])
        if self.bare_is_city:
            usual_district = next(filter(_is_city, candidates), usual_district)
        return Meaning(
            usual_district,
            next((candidate for candidate in unclaimed if candidate != usual_district), None),
        )


def _has_number_of_city(name: str, city: str) -> bool:
    """Whether the name's number in a list is the end of the city's code.

    BPS's yearbooks number a province's cities from 71, as their codes do.
    """
    codes = indonesia.register().loc[city, ["area", "kemendagri"]]
    return spelling.list_number(name) in [code[2:] for code in codes]
