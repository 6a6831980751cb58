"""The ways in which offices spell Indonesian area names and codes."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

# Former names, and spellings that differ by more than spaces and punctuation.
DISTRICT_ALIASES = {
    "1206": ["Toba Samosir", "Tobasa"],
    "1277": ["Padang Sidempuan"],
    "1301": ["Mentawai"],
    "1304": ["Sawahlunto Sijunjung", "Swl Sijunjung"],
    "1308": ["Limapuluh Koto", "50 Kota"],
    "1410": ["Meranti"],
    "1601": ["OKU"],
    "1602": ["OKI"],
    "1606": ["Muba"],
    "1608": ["OKU Selatan"],
    "1609": ["OKU Timur"],
    "1612": ["PALI"],
    "1613": ["Muratara"],
    "2105": ["Anambas"],
    "3372": ["Solo"],
    "5304": ["TTS"],
    "5305": ["TTU"],
    "6104": ["Pontianak"],
    "6401": ["Pasir"],
    "6411": ["Mahakam Hulu"],
    "7103": ["Sangihe"],
    "7104": ["Talaud"],
    "7108": [
        "Kepulauan Siau Tagulandang Biaro",
        "Kepulauan Siau Tagulandang",
        "Sitaro",
        "Kepulauan Sitaro",
    ],
    "7301": ["Selayar"],
    "7309": ["Pangkajene Kepulauan", "Pangkajene", "Pangkep"],
    "7314": ["Sidrap"],
    "7371": ["Ujung Pandang", "Makasar"],
    "7503": ["Pahuwato"],
    "7602": ["Polman"],
    "7605": ["Mamuju Utara"],
    "8101": ["Maluku Tenggara Barat"],
    "8207": ["Morotai"],
    "8208": ["Taliabu"],
    "8272": ["Tidore"],
    "9408": ["Yapen Waropen", "Yapen"],
}
PROVINCE_ALIASES = {
    "11": ["Nanggroe Aceh Darussalam", "NAD", "DI Aceh"],
    "12": ["Sumut"],
    "13": ["Sumbar"],
    "16": ["Sumsel"],
    "19": ["Bangka Belitung", "Babel", "Kepulauan Babel", "Bangka Belitung Islands"],
    "21": ["Kepri", "Riau Islands"],
    "31": [
        "Jakarta",
        "Daerah Khusus Ibukota Jakarta",
        "Daerah Khusus Jakarta",
        "DK Jakarta",
        "DKI",
        "Jakarta Raya",
    ],
    "32": ["Jabar"],
    "33": ["Jateng"],
    "34": ["Yogyakarta", "Daerah Istimewa Yogyakarta", "DIY"],
    "35": ["Jatim"],
    "52": ["NTB"],
    "53": ["NTT"],
    "61": ["Kalbar"],
    "62": ["Kalteng"],
    "63": ["Kalsel"],
    "64": ["Kaltim"],
    "65": ["Kaltara"],
    "71": ["Sulut"],
    "72": ["Sulteng"],
    "73": ["Sulsel"],
    "74": ["Sultra"],
    "76": ["Sulbar"],
    "82": ["Malut"],
    "91": ["Irian Jaya Barat"],
}
_SUM = r"(grand |sub ?)?(totals?|totale|jumlah|jml)"
_TOTAL = re.compile(
    rf"{_SUM}( .*)?|.* total|(rata rata|rata2|rerata|semua|seluruh|keseluruhan|gabungan)( .*)?"
    r"|(all|whole|entire)( (areas?|regions?|districts?|provinces?|states?|counties|country|ages))?"
    r"|(national |overall )?(average|mean)|overall|sum|combined|ensemble|nation(al|wide)?|country"
    r"|nasional|(republik )?indonesia( \d{4})?|pro[vp]insi|province"
)
_ISLAND = "(sumatera|jawa|bali|nusa ?tenggara|nusra|kalimantan|sulawesi|maluku|papua)"
_ISLANDS = re.compile(rf"(pulau |luar )?{_ISLAND}( (dan |and )?{_ISLAND})*")
_ABBREVIATIONS = {
    "kep": "kepulauan",
    "peg": "pegunungan",
    "sumatra": "sumatera",
    "java": "jawa",
    "tanjab": "tanjung jabung",
    "bolmong": "bolaang mongondow",
}
_KINDS = {
    "regency": (
        r"^(?:kabupaten|kab|regency of)(?: adm\w*)? (.+)"
        r"|^(?:adm )?(.+) (?:regency|kab|kabupaten)$"
    ),
    "city": (
        r"^(?:kota|kotamadya|kodya|city of|municipality of)(?: adm\w*| madya)? (.+)|^(.+) "
        r"(?:city|municipality|kota)$"
    ),
    "province": (
        r"^(?:provinsi|propinsi|prov|prop|province of) (.+)"
        r"|^(.+) (?:province|provinsi|prov|prop)$"
    ),
}
_KIND_ALONE = {
    "regency": "(kabupaten|kab|regency|regencies)+",
    "city": "(kota(madya|administrasi)?|kodya|municipality|municipalities|city|cities)+",
    "province": "(provinsi|propinsi|province)+",
}
_CODE = r"(?:idn?)?(?:\d{4}|\d\d\.\d\d)"
_COMPASS = {
    "north": "utara",
    "south": "selatan",
    "east": "timur",
    "west": "barat",
    "central": "tengah",
    "southeast": "tenggara",
    "southwest": "barat daya",
}


@dataclass(frozen=True)
class Code:
    """An Indonesian area code. Kemendagri writes its codes `dotted`, as 53.01."""

    digits: str
    dotted: bool = False


def plain_key(text: str) -> str:
    """What is left of a label without case, spare spaces, leading zeros or a trailing `.0`."""
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    whole_number = re.fullmatch(r"0*(\d+?)(?:[.,]0+)?", text)
    return whole_number[1] if whole_number else text


@lru_cache(4096)
def words(name: str) -> str:
    """Lower-case words, without accents, punctuation, list numbers or footnote marks."""
    name = re.sub(r"[¹²³⁴*]+\)?\s*$|(?<=[A-Za-z])\s*\d\)\s*$", "", name)
    name = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    name = re.sub(r"^\W*(?!50 ?kota$)\d[\d.]*\W*(?=[a-z]{2}|[a-z]\W)", "", name)
    return " ".join(_ABBREVIATIONS.get(word, word) for word in re.findall("[a-z0-9]+", name))


def squash(name: str) -> str:
    """A name's `words` without the spaces between them."""
    return words(name).replace(" ", "")


def kind_and_stem(name: str) -> tuple[str, str]:
    """A name's kind and the rest of it: ("city", "kupang") for "Kota Kupang". The kind is empty
    where the name does not say.
    """
    name_words = words(name)
    for kind, pattern in _KINDS.items():
        if match := re.match(pattern, name_words):
            return kind, (match[1] or match[2]).replace(" ", "")
    return "", name_words.replace(" ", "")


def is_total(name: str) -> bool:
    """Whether a label in a column of areas stands for all of them."""
    return any(_TOTAL.fullmatch(words(part)) for part in name.split("/"))


def is_sum(text: str) -> bool:
    """Whether a text says "total" in a word that means nothing else in any column."""
    return bool(re.fullmatch(rf"{_SUM}( {_SUM})?( (kab|kota|kec)\w*\b.*)?", words(text)))


def is_island_group(name: str) -> bool:
    return bool(_ISLANDS.fullmatch(words(name)))


def kind_alone(text: str) -> str:
    """The kind in a cell that names no area: "city" for "B. Kota/Municipality"; else empty."""
    letters = squash(re.sub(r"^\W*([A-Ca-c]|I+)[.)]", "", text))
    return next(
        (kind for kind, pattern in _KIND_ALONE.items() if re.fullmatch(pattern, letters)), ""
    )


def alternatives(name: str) -> list[str]:
    """The names in "Toba Samosir / Toba" or "Pasangkayu (Mamuju Utara)"."""
    parts = re.split(r"[/()\n]|\b(?:d/h|dahulu|formerly)\b", name.replace("d/h", "/"))
    return [part for part in parts if re.search("[A-Za-z]", part)]


def list_number(name: str) -> str:
    """A name's two-digit number in a list: the 71 of "71. Magelang"."""
    match = re.match(r"\W*(\d\d)(?!\d)", name)
    return match[1] if match else ""


def code_and_name(text: str) -> tuple[str, str] | None:
    """The parts of "3371 Magelang", "[33.71] Magelang" or "Magelang (3371)"."""
    text = " ".join(text.split())
    if match := re.fullmatch(rf"[\[(]?({_CODE})[-–\]).:_| ]*([a-z].*)", text, re.I):
        return match[1], match[2]
    if match := re.fullmatch(rf"([a-z].*?) ?[-–\[(] ?({_CODE})[\])]?", text, re.I):
        return match[2], match[1]
    return None


def in_indonesian_order(name: str) -> str:
    """A name with its compass point in Indonesian: "sumba barat" for "West Sumba"."""
    first, _, rest = words(name).partition(" ")
    return f"{rest} {_COMPASS[first]}" if first in _COMPASS else words(name)


def parse_code(parts: tuple[str, ...]) -> Code | None:
    """A code from one cell (5301, 53.01, ID5301, 5301.0) or from several (53 and 1).

    A longer code, of a subdistrict or village, gives its district's.
    """
    cells = [plain_key(part).lstrip("'") for part in parts]
    if len(cells) > 1:
        if not all(cell.isdecimal() for cell in cells[:2]):
            return None
        province, district = cells[:2]
        if len(district) == 4 and district.startswith(province):
            return Code(district)
        return Code(province + district.zfill(2)) if len(district) <= 2 else None
    text = re.sub(r"^idn?[ -]?", "", cells[0])
    if match := re.fullmatch(r"(\d\d)[.,](\d\d?)(?:\.\d+)*", text):
        # A spreadsheet stores 53.10 as 53.1.
        return Code(match[1] + match[2].ljust(2, "0"), dotted=True)
    if re.fullmatch(r"\d[., ]\d{3}|\d\d[ -]\d\d", text):
        return Code(re.sub(r"\D", "", text))
    if re.fullmatch(r"\d{1,4}|\d{6,7}|\d{10}", text):
        return Code(text[:4])
    return None
