"""Finding an area by its name."""

import re
import unicodedata
from collections import defaultdict
from functools import cache, cached_property

from geodata import indonesia, spelling
from geodata.geography import Geography

_MOSTLY = 0.8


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
        if kind in ("", "province") and (
            code := province_stems().get(stem.rstrip("0123456789")) or province_stems().get(english)
        ):
            return code
    return None


@cache
def provinces_of(district: str) -> frozenset[str]:
    """The codes of a district's province, before and after Papua's split."""
    return frozenset({district[:2], indonesia.register()["bps_2022"][district][:2]})


@cache
def district_index() -> "NameIndex":
    return NameIndex(indonesia.districts())


class NameIndex:
    """Exact look-ups, and near matches that are only ever suggested."""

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
            own = name.removeprefix("Kota ") if self.kind(area) == "city" else name
            for spelled in (own, *aliases[self.level].get(area, [])):
                self._stems[spelling.squash(spelled)].append(area)

    def kind(self, area: str) -> str:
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
        found = defaultdict(list)
        schemes = indonesia.districts().schemes.values()
        for area, name in self.names.items():
            code = spelling.parse_code((area,))
            coded = [scheme.get(code.digits) for scheme in schemes] if code else []
            named = [own for own in district_index().candidates(name) if own in coded]
            if district := named[0] if named else district_index().find(name):
                found[district].append(area)
        return dict(found) if len(found) >= _MOSTLY * len(self.names) else {}

    def _spelled(self, name: str) -> list[str]:
        if self.level == "area":
            if found := self._stems.get(spelling.plain_key(name)):
                return found
            if self.districts and (meant := district_index().candidates(name)):
                return [area for own in meant for area in self.districts.get(own, [])]
            return self._unaccented.get(_letters(name), [])
        kind, stem = spelling.kind_and_stem(name)
        found = [area for area in self._stems.get(stem, []) if kind in ("", self.kind(area))]
        # "Kota Baru" and "Lima Puluh Kota" are regencies, and GADM writes "KotaBogor".
        joined = self._stems.get(stem.removeprefix("kota"), []) if not kind else []
        return (
            found
            or self._stems.get(spelling.squash(name), [])
            or [area for area in joined if self.kind(area) == "city"]
        )

    def candidates(self, name: str) -> list[str]:
        """Every area that the name may mean: two for a bare "Kupang", one for "Kota Kupang"."""
        if (found := self._spelled(name)) or len(parts := spelling.alternatives(name)) < 2:
            return found
        meant = [
            self._spelled(part) or self._spelled(spelling.in_indonesian_order(part))
            for part in parts
        ]
        return [area for area in meant[0] if all(area in own for own in meant)]

    def find(self, name: str) -> str | None:
        """The area of that name. A bare name means the regency, as in BPS's tables."""
        found = self.candidates(name)
        if len(found) > 1 and self.level == "district":
            # A former name gives way: the regency once called Pontianak is now Mempawah.
            stem = spelling.squash(name)
            return min(
                found,
                key=lambda area: (stem not in self._squashed[area], self.kind(area) == "city"),
            )
        if len(found) > 1 and self.districts:
            found = self.districts.get(district_index().find(name) or "", [])
        return found[0] if len(found) == 1 else None

    def is_above(self, name: str) -> bool:
        """Whether the name is that of a total, or of a region that holds areas of the map."""
        return (
            spelling.is_total(name)
            or spelling.plain_key(name) in self._provinces
            or (bool(self.districts) and province_named(name) is not None)
            or (self.level != "area" and spelling.is_island_group(name))
        )

    def resembles(self, name: str, area: str) -> bool:
        from rapidfuzz import fuzz

        stems = (spelling.kind_and_stem(own)[1] for own in (name, self.names[area]))
        return fuzz.partial_ratio(*stems) >= 70 or area in self.near(name)

    def near(self, name: str) -> list[str]:
        """Areas with a similar name, or one that holds this name whole; the most similar first."""
        from rapidfuzz import fuzz

        kind, stem = spelling.kind_and_stem(name)
        wanted = stem if kind == "regency" else spelling.squash(spelling.in_indonesian_order(name))
        scores = {area: fuzz.ratio(wanted, own) for area, own in self._squashed.items()}
        found = [
            area
            for area, own in self._squashed.items()
            if scores[area] >= 70 or (len(wanted) >= 4 and wanted in own)
        ]
        return sorted(found, key=lambda area: -scores[area])

    @cached_property
    def _squashed(self) -> dict[str, str]:
        return {area: spelling.squash(name) for area, name in self.names.items()}

    @cached_property
    def _unaccented(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for area, name in self.names.items():
            found[_letters(name)].append(area)
        return {letters: areas for letters, areas in found.items() if letters}


def _letters(name: str) -> str:
    """A name without accents, spaces, hyphens or its number in a list, in any script."""
    name = re.sub(r"^\d+[.)] +(?=\D)", "", unicodedata.normalize("NFKD", name).casefold())
    return "" if re.search(r"\d", name) else re.sub(r"[\u0300-\u036f\s'’.-]", "", name)
