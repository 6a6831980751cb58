"""Finding an area by its name."""

import re
import unicodedata
from collections import defaultdict
from functools import cache, cached_property

from geodata import indonesia
from geodata.geography import Geography
from geodata.names import spelling

_LEAST_SHARE_OF_DISTRICTS = 0.8  # of a user's areas, for the map to count as one of districts
_LEAST_SIMILARITY = 70  # out of 100


@cache
def province_stems() -> dict[str, str]:
    """Province codes by every known squashed name."""
    table = indonesia.register()
    stems = {
        spelling.squash(name): code[:2]
        for name, code in zip(table["province_2022"], table["bps_2022"], strict=True)
    }
    for code, aliases in spelling.PROVINCE_ALIASES.items():
        stems |= {spelling.squash(alias): code for alias in aliases}
    return stems


def province_named(name: str) -> str | None:
    """The code of the Indonesian province that a name may mean."""
    for part in (name, *spelling.alternatives(name)[:1]):
        kind, stem = spelling.kind_and_stem(part)
        english = spelling.squash(spelling.in_indonesian_order(part))
        code = province_stems().get(stem.rstrip("0123456789")) or province_stems().get(english)
        if code and kind in ("", "province"):
            return code
    return None


@cache
def provinces_of(district: str) -> frozenset[str]:
    """The codes of a district's province, before and after Papua's split."""
    return frozenset({district[:2], indonesia.register()["bps_2022"][district][:2]})


@cache
def district_index() -> "NameIndex":
    """The index of the names of Indonesia's 514 districts."""
    return NameIndex(indonesia.districts())


class NameIndex:
    """A map's areas by name: exact look-ups, and near matches that are only ever suggested."""

    def __init__(self, geography: Geography) -> None:
        self.level = geography.level
        self.names: dict[str, str] = geography.areas["name"].to_dict()
        self._provinces = set(map(spelling.plain_key, geography.areas["province"].unique())) - {""}
        self._stems: dict[str, list[str]] = defaultdict(list)
        aliases = {"district": spelling.DISTRICT_ALIASES, "province": spelling.PROVINCE_ALIASES}
        for area, name in self.names.items():
            if self.level == "area":
                self._stems[spelling.plain_key(name)].append(area)
                continue
            bare_name = name.removeprefix("Kota ") if self.kind(area) == "city" else name
            for variant in (bare_name, *aliases[self.level].get(area, [])):
                self._stems[spelling.squash(variant)].append(area)

    def kind(self, area: str) -> str:
        """The kind of a district, "city" or "regency"; on other maps, the map's level."""
        if self.level != "district":
            return self.level
        return "city" if area[2] == "7" else "regency"

    @cached_property
    def districts(self) -> dict[str, list[str]]:
        """The map's areas by the Indonesian district that each is. Empty on a map of others."""
        if self.level != "area":
            return {area: [area] for area in self.names if self.level == "district"}
        if len(self.names) > 2 * len(district_index().names):
            return {}
        areas_by_district = defaultdict(list)
        schemes = indonesia.districts().schemes.values()
        for area, name in self.names.items():
            code = spelling.parse_code((area,))
            by_code = [scheme.get(code.digits) for scheme in schemes] if code else []
            by_code_and_name = [
                candidate for candidate in district_index().candidates(name) if candidate in by_code
            ]
            district = by_code_and_name[0] if by_code_and_name else district_index().find(name)
            if district:
                areas_by_district[district].append(area)
        return (
            dict(areas_by_district)
            if len(areas_by_district) >= _LEAST_SHARE_OF_DISTRICTS * len(self.names)
            else {}
        )

    def _areas_spelled(self, name: str) -> list[str]:
        if self.level == "area":
            if areas := self._stems.get(spelling.plain_key(name)):
                return areas
            if self.districts and (districts := district_index().candidates(name)):
                return [area for district in districts for area in self.districts.get(district, [])]
            return self._unaccented.get(_bare_letters(name), [])
        kind, stem = spelling.kind_and_stem(name)
        areas = [area for area in self._stems.get(stem, []) if kind in ("", self.kind(area))]
        # "Kota Baru" and "Lima Puluh Kota" are regencies, and GADM writes "KotaBogor".
        without_kota = self._stems.get(stem.removeprefix("kota"), []) if not kind else []
        return (
            areas
            or self._stems.get(spelling.squash(name), [])
            or [area for area in without_kota if self.kind(area) == "city"]
        )

    def candidates(self, name: str) -> list[str]:
        """Every area that the name may mean: two for a bare "Kupang", one for "Kota Kupang"."""
        if areas := self._areas_spelled(name):
            return areas
        parts = spelling.alternatives(name)
        if len(parts) < 2:
            return areas
        areas_by_part = [
            self._areas_spelled(part) or self._areas_spelled(spelling.in_indonesian_order(part))
            for part in parts
        ]
        return [
            area
            for area in areas_by_part[0]
            if all(area in part_areas for part_areas in areas_by_part)
        ]

    def find(self, name: str) -> str | None:
        """The area of that name. A bare name means the regency, as in BPS's tables."""
        candidates = self.candidates(name)
        if len(candidates) > 1 and self.level == "district":
            # A former name gives way: the regency once called Pontianak is now Mempawah.
            stem = spelling.squash(name)
            return min(
                candidates,
                key=lambda area: (stem not in self._squashed[area], self.kind(area) == "city"),
            )
        if len(candidates) > 1 and self.districts:
            candidates = self.districts.get(district_index().find(name) or "", [])
        return candidates[0] if len(candidates) == 1 else None

    def is_above(self, name: str) -> bool:
        """Whether the name is that of a total, or of a region that holds areas of the map."""
        return (
            spelling.is_total(name)
            or spelling.plain_key(name) in self._provinces
            or (bool(self.districts) and province_named(name) is not None)
            or (self.level != "area" and spelling.is_island_group(name))
        )

    def resembles(self, name: str, area: str) -> bool:
        """Whether the name could be a misspelling, or a part, of the area's."""
        from rapidfuzz import fuzz

        stems = (spelling.kind_and_stem(text)[1] for text in (name, self.names[area]))
        return fuzz.partial_ratio(*stems) >= _LEAST_SIMILARITY or area in self.near(name)

    def near(self, name: str) -> list[str]:
        """Areas with a similar name, or one that holds this name whole; the most similar first."""
        from rapidfuzz import fuzz

        kind, stem = spelling.kind_and_stem(name)
        sought_name = (
            stem if kind == "regency" else spelling.squash(spelling.in_indonesian_order(name))
        )
        scores = {
            area: fuzz.ratio(sought_name, area_name) for area, area_name in self._squashed.items()
        }
        similar_areas = [
            area
            for area, area_name in self._squashed.items()
            if scores[area] >= _LEAST_SIMILARITY
            or (len(sought_name) >= 4 and sought_name in area_name)
        ]
        return sorted(similar_areas, key=lambda area: -scores[area])

    @cached_property
    def _squashed(self) -> dict[str, str]:
        return {area: spelling.squash(name) for area, name in self.names.items()}

    @cached_property
    def _unaccented(self) -> dict[str, list[str]]:
        areas_by_letters = defaultdict(list)
        for area, name in self.names.items():
            areas_by_letters[_bare_letters(name)].append(area)
        return {letters: areas for letters, areas in areas_by_letters.items() if letters}


def _bare_letters(name: str) -> str:
    """A name without accents, spaces, hyphens or its number in a list, in any script."""
    name = re.sub(r"^\d+[.)] +(?=\D)", "", unicodedata.normalize("NFKD", name).casefold())
    return "" if re.search(r"\d", name) else re.sub(r"[\u0300-\u036f\s'’.-]", "", name)
