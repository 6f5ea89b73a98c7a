"""Units as users write them: at the end of a field's name, in a mapping, or beside a number in a cell."""

from __future__ import annotations

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ...core.quantities import FOOT_M, GALLON_L, INCH_MM, KPA_PER_M, PSI_PER_M
from ...network.units import FLOW_UNITS, HORSEPOWER_KW

_DAY_S, _YEAR_S = 86_400, 365.25 * 86_400


class Unit(NamedTuple):
    name: str
    factor: float  # one of it in the unit of our tables; NaN for a volume that lacks its period


def _spelt(amounts: dict[str, float]) -> dict[str, Unit]:
    """Each key lists the spellings of one unit, with the one to show first."""
    return {word: Unit(words.split()[0], amount) for words, amount in amounts.items() for word in words.split()}


_LITRES = _spelt(
    {
        "l litre litres liter liters litros litri lt": 1.0,
        "m3 kl mc cbm cum": 1000.0,
        "ml": 1e6,
        "gal gals gallon gallons usgal": GALLON_L,
        "igal impgal": 4.54609,
        "af": 43_560e3 * FOOT_M**3,
        "kgal": 1e3 * GALLON_L,
        "mgal mg": 1e6 * GALLON_L,
        "ft3 cf cuft": 1e3 * FOOT_M**3,
        "ccf hcf": 1e5 * FOOT_M**3,
    }
)
_SECONDS = _spelt(
    {
        "s sec second seg": 1.0,
        "min minute": 60.0,
        "h hr hour hora": 3600.0,
        "day d daily dia diario diaria j jour journalier tag tages giorno giornaliero": _DAY_S,
        "week wk weekly": 7 * _DAY_S,
        "month mo mon mth monthly mes mensual mensal mois mensuel mensuelle monat monats mese mensile": _YEAR_S / 12,
        "quarter qtr quarterly trimestre trimestral quartal": _YEAR_S / 4,
        "year y yr a yearly annual annum ano anual an annuel annuelle jahr jahres anno annuo": _YEAR_S,
    }
)
_LENGTHS = _spelt({"m metres meters metros": 1.0, "ft feet foot": FOOT_M, "km": 1000.0, "mi miles": 5280 * FOOT_M})
_PRESSURES = _spelt(
    {
        "m mca mce mwc mws mh2o": 1.0,
        "ft feet": FOOT_M,
        "psi psig": 1 / PSI_PER_M,
        "bar bars": 100 / KPA_PER_M,
        "kpa": 1 / KPA_PER_M,
        "mpa": 1000 / KPA_PER_M,
    }
)
_FLOWS = {
    spelling + joint + period: Unit(f"{volume.name}/{time.name}", volume.factor / time.factor)
    for spelling, volume in _LITRES.items()
    for joint in ("", "per", "p", "a", "por", "par", "pro")
    for period, time in _SECONDS.items()
}
UNITS: dict[str, dict[str, Unit]] = {
    "length": _LENGTHS,
    "head": _PRESSURES | _LENGTHS,
    "pressure": _PRESSURES,
    "diameter": _spelt(
        {"mm": 1.0, "in inch inches pulg pulgadas pol polegadas zoll pouces pollici": INCH_MM, "m": 1e3, "cm": 10.0}
        | {"ft": 1e3 * FOOT_M}
    ),
    "flow": {word: unit for word, unit in _FLOWS.items() if word not in ("lad", "laa", "las", "lan", "mcd")}
    | _spelt({name.lower(): litres for name, (litres, _) in FLOW_UNITS.items()})
    | _spelt({"cms": 1000.0, "gpd": GALLON_L / _DAY_S, "gph": GALLON_L / 3600, "gpy": GALLON_L / _YEAR_S}),
    "volume": {word: unit._replace(factor=unit.factor / 1000) for word, unit in _LITRES.items()},
    "power": _spelt({"kw": 1.0, "hp horsepower": HORSEPOWER_KW, "cv": 0.7355, "w": 0.001}),
    "roughness": _spelt({"mm": 1.0, "m": 1000.0, "mft": FOOT_M}),
    "price": _spelt({"perm": 1.0, "perft perfoot perlf": 1 / FOOT_M, "perkm": 0.001}),
    "emitter": {},
}
UNITS["capacity"] = UNITS["volume"]  # of a tank, which US utilities give in gallons and EPANET in cubic feet
# The quantity of a column of ours, by the end of its name. The first that fits counts.
_BY_ENDING = {"_per_m": "price", "pressure_m": "pressure", "_m": "length", "_mm": "diameter", "_lps": "flow"}
# Volumes that take several words, of which the last alone would name another.
_PHRASES = {
    "(x?1000s?|thousands?|k) ?gal(lon)?s?": "kgal",
    "millions? gal(lon)?s?": "mgal",
    "imp(erial)? gal(lon)?s?": "igal",
    "(x?1000s?|thousands?) ?l(it(re|er)s)?": "kl",
    "(100|hundred) ?(cf|ft3|cu(bic)? f(ee)?t)": "ccf",
    "cu(bic)? f(ee)?t": "ft3",
    "cu(bic)? m(et(re|er)s)?": "m3",
    "ac(re)? ?f(ee)?t": "af",
}
_MATERIAL_BESIDE_A_SIZE = re.compile(
    r"^{0}\s+(?=\S)|\s+{0}$".format("(u?pvc|pe(80|100|ad|hd)?|[hm]dpe|[dc]ip?|ac|f[dc]|ggg?)")
)
_BEFORE_A_SIZE = re.compile(r"^(dn|nd|nw|d[eia]?|[oi]d|[øφ⌀∅])[\s.:=-]*(?=\d)|\s+(pn|sdr)\s*[\d.,]+$")
_FRACTION = re.compile(r"(?:(\d+)[\s.-]+)?([1357])/([248])")
_OUTSIDE_AND_WALL = re.compile(r"(\d+)\s*[x×]\s*(\d{1,2}(?:[.,]\d+)?)")


def quantity_of(column: str) -> str:
    return next((quantity for ending, quantity in _BY_ENDING.items() if column.endswith(ending)), "")


def _words(name: str) -> list[str]:
    plain = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"k(L|Gal)(?![a-z])", lambda it: f" {it[0].lower()}", plain))
    text = " ".join(re.findall(r"[^\W_]+", parted.casefold()))
    text = re.sub(r"\b(jahres|monats|tages|annual|monthly|daily)\B", r"\1 ", text)
    for spelling, word in _PHRASES.items():
        text = re.sub(rf"\b(?:{spelling})\b", word, text)
    return text.split()


@lru_cache(maxsize=4096)
def split_name(name: str, quantity: str) -> tuple[str, Unit | None]:
    """What a name says before its unit, in lower case and run together, and that unit if it gives one."""
    words, units = _words(name), UNITS.get(quantity, {})
    for start in range(max(len(words) - 3, 0), len(words)):
        if unit := units.get("".join(words[start:])):
            return "".join(words[:start]), unit
    if quantity == "flow" and (volume := next((word for word in reversed(words) if word in _LITRES), None)):
        period = next((word for word in words if len(word) > 2 and word != "min" and word in _SECONDS), "")
        stem = "".join(word for word in words if word not in (volume, period))
        return stem, units[volume + period] if period else Unit(_LITRES[volume].name, math.nan)
    return "".join(words), None


def unit_named(text: str, quantity: str) -> Unit | None:
    stem, unit = split_name(text, quantity)
    return unit if unit and not stem and not math.isnan(unit.factor) else None


def split_cell(text: str, quantity: str) -> tuple[str, Unit | None]:
    """The number in a cell such as `35 psi`, `DN 150` or `1 1/2"`, and its unit if it gives one."""
    rest, unit = text.casefold(), None
    if quantity == "diameter":
        rest = _MATERIAL_BESIDE_A_SIZE.sub("", rest)
        rest = re.sub(r"""("|''|″|”|’’)$""", " in", re.sub("[¼½¾]", lambda found: " " + found[0], rest))
        rest = unicodedata.normalize("NFKC", rest).replace("⁄", "/").strip()
        is_nominal, rest = rest.startswith(("dn", "nw")), _BEFORE_A_SIZE.sub("", rest)
        unit = UNITS["diameter"]["mm"] if is_nominal and re.match(r"[2-9]\d|\d{3}", rest) else None
    if (found := re.fullmatch(r"(.*?\d)[\s-]*([^\W\d].*)", rest)) and (own := unit_named(found[2], quantity)):
        rest, unit = found[1], own
    if quantity == "diameter" and (found := _FRACTION.fullmatch(rest)):
        return f"{int(found[1] or 0) + int(found[2]) / int(found[3]):.4f}", UNITS["diameter"]["in"]
    if quantity == "diameter" and (found := _OUTSIDE_AND_WALL.fullmatch(rest)):
        return f"{int(found[1]) - 2 * float(found[2].replace(',', '.')):.2f}", UNITS["diameter"]["mm"]
    return rest, unit
