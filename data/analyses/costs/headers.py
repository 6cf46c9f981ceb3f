"""What the words of a survey's header say of its column."""

import re
from typing import NamedTuple

from ...tables.cells import key
from .kinds import BY_KEY, KINDS

# Columns that are known, and are no part of the accounts.
DESCRIPTION, RESULT, SUM = "description", "result", "sum"
KG = {"kg": 1.0, "t": 1000.0, "lb": 0.45359237}

_WEIGHT = r"kgs?|kilo\w*|t|mt|tonnes?|tons?|lbs?|pounds|weight"
_WORTH = r"values?|valuation|worth|capital|invest\w+|assets?"
_DAYS = r"days?|nights?|boatdays|seadays|effort"
_SHARE = r"share|proportion|prop|fraction|pct"
_CREW = (
    r"crews?|labou?r|wages?|salar\w+|skippers?|deckhands?|payroll|super(annuation)?|compensation"
)
_INCOME = r"revenues?|gvp|income|sales|turnover|receipts|earnings|takings"
_BY_PRODUCT = r"by ?products?|by ?catch|other species|bugs?|scallops?|squid|lobsters?"
_VEHICLE = r"vehicles?|cars?|utes?|trucks?"
_OWNER = r"vessel|boat|trawler|respondent|operator|owner|fisher|business"


def _all(*patterns: str) -> str:
    """Has a word of each pattern, in any order."""
    return "".join(rf"(?=.*\b(?:{pattern})\b)" for pattern in patterns)


def _no(pattern: str) -> str:
    return rf"(?!.*\b(?:{pattern})\b)"


# The first that matches holds, so "food for crew" is no wage and "hull insurance" is no capital.
# An empty kind is a header that would be taken for something that it is not.
_RULES = (
    ("vessel", rf"(fishing )?({_OWNER})s?( (name|id|no|number|code|mark|symbol))*$|(id|name)$"),
    ("vessel", r"(licen[cs]e|permit|survey) (id|no|number|holder)$|name of (vessel|boat)$"),
    ("year", r"((financial|fiscal|fishing|survey|calendar) )?(year|yr|fy|season)$"),
    ("region", r"((fishing|main|home) )?(region|zone|area|state)( name)?$"),
    (RESULT, _all(r"profits?|loss|margin|surplus|returns index|bgm|bos|gri|ebit\w*|cpue")),
    (RESULT, _all(r"net (income|returns?|cash)|returns? on|catch (rate|per (day|night))")),
    ("", _all(r"rebates?|subsid\w+|refunds?|grants?|tax|gst|debt|balance|lost")),
    ("", _all(_INCOME, r"other|non|leas\w+|interest") + _no(f"{_BY_PRODUCT}|{_SHARE}")),
    (DESCRIPTION, _all(r"length|loa|beam|hp|horsepower|kw|engine power|tonnage|grt|age|built")),
    (DESCRIPTION, _all(r"lit(re|er)s?|l|gallons?|hours|hrs|trips|years|postcode|phone no|date")),
    (DESCRIPTION, _all(r"fuel|diesel", "price")),
    (DESCRIPTION, _all(r"(hull|effort) units|shu|fte") + _no(f"{_WORTH}|leas\\w+|money")),
    (DESCRIPTION, _all(rf"{_CREW}|employees|staff", rf"size|numbers?|no|n|count|{_DAYS}")),
    (DESCRIPTION, r"(total )?((number|no) of )?(employees|staff)$"),
    ("depreciation", _all(r"depreciation|depn")),
    ("interest_rate", _all(r"(interest|discount) (rate|pct)")),
    ("opportunity_rate", _all("opportunity", "rate|pct")),
    ("", _all("opportunity")),
    ("incidentals", _all(r"food|provisions|victuals|groceries|rations|stores")),
    ("crew", _all(rf"{_CREW}|employee costs?|staff costs?")),
    ("", _all(_SHARE, "other")),
    ("share", _all(_SHARE, rf"fishery|fishing|time|year|allocated|fixed|ekp|prawns?|{_DAYS}")),
    ("share", rf"({_SHARE})( pct)?$"),
    (DESCRIPTION, _all(_BY_PRODUCT, rf"{_WEIGHT}|price")),
    ("by_product", _all(_BY_PRODUCT)),
    ("vessel_cost", _all("insurances?")),
    ("vessel_cost", _all(_VEHICLE, r"fees?|registration|rego")),
    ("shore_cost", _all(_VEHICLE, r"running|fuel|repairs?|maintenance|costs?|expenses?")),
    ("repairs", _all(r"repairs?|maintenance|maint|r (and )?m|refit|slip\w*|spares")),
    ("finance", _all(r"leas(e|es|ing)|interest|overdraft|loans?|finance")),
    ("purchases", _all(r"major (items?|purchases?)|capex|capital (expenditure|purchases?)")),
    ("excluded_capital", _all(r"licen[cs]es?|permits?|quota|entitlements?", rf"package|{_WORTH}")),
    ("excluded_capital", _all(r"cold ?rooms?|freezers?|equipment", "(on)?shore")),
    ("excluded_capital", _all(r"trailers?|packing equipment")),
    ("excluded_capital", _all(r"gear|nets?", _WORTH) + _no(r"vessel|boat|hull")),
    ("excluded_capital", r"(trawl|net) gear( money)?$"),
    ("repairs", _all(r"gear|nets|fishing equipment") + _no(_WORTH)),
    ("revenue", _all(_INCOME)),
    ("revenue", _all(r"catch|land(ed|ings?)|prawns?|shrimps?|product(ion)?|gross", "value|money")),
    ("revenue", _all("price") + _no(r"purchase|vessel|boat|hull|index")),
    ("packaging", _all(r"packag\w+|packing|cartons?|marketing|freight|commissions?|selling")),
    ("fuel", _all(r"fuel|diesel")),
    ("shore_cost", _all(r"office|electricity|power|communications?|(tele)?phones?|internet")),
    ("incidentals", _all(r"incidentals?|oils?|grease|lubricants?|gas|ice|chemicals?|bait|salt")),
    ("incidentals", _all("consumables")),
    ("incidentals", _all(r"other|misc\w*|sundry", r"variable|running|trip|operating")),
    ("vessel_capital", _all(r"capital|invest\w+|assets?")),
    ("vessel_capital", _all(_WORTH, rf"vessel|boat|market|replacement|insured|jetty|{_VEHICLE}")),
    ("vessel_cost", _all(r"fees?|charges|dues|lev(y|ies)|licen[cs](es?|ing)|registration|rent")),
    ("vessel_capital", _all(r"hull|electronics|engines?|sheds?|cold ?rooms?|freezers?")),
    ("vessel_capital", r"(jetty berth mooring|vehicles?)( money)?$"),
    ("vessel_cost", _all(r"port|harbou?r|wharf\w*|berth\w*|moor\w+|jetty|bank\w*|meetings?")),
    ("vessel_cost", _all(r"travel|account(ing|ancy|ants?)|legal|admin\w*|overheads?|fixed")),
    ("vessel_cost", _all(r"other expenses|(vessel|boat) costs?") + _no("total")),
    ("", _all(_DAYS, r"other|steaming|port|money|costs?")),
    ("all_days", _all(_DAYS, r"all|any|whole year")),
    ("days", _all(_DAYS)),
    ("", _all(r"quota|limit|discard\w*|capacity")),
    ("catch", _all(r"catch(es)?|land(ed|ings?)|harvest") + _no(r"costs?|expenses?")),
    (
        "catch",
        _all(r"prawns?|shrimps?|product(ion)?", _WEIGHT) + rf"|(total )?({_WEIGHT})( kg| t)?$",
    ),
    (SUM, _all(r"(sub ?)?totals?|sum|tvc|(variable|running|operating|cash|all) (costs?|expenses)")),
)
_PER = re.compile(
    r"\bper (?:(?:boat|vessel|fishing|sea) (?=day|night))?(\w+)(?: fished)?"
    r"|\b(dai|night|week|month)ly"
)
_BASES = {
    **dict.fromkeys(("day", "night", "dai"), "days"),
    **dict.fromkeys(("kg", "kilo", "kilogram"), "catch"),
    **dict.fromkeys(("year", "yr", "annum", "season", "vessel", "boat"), ""),
}
_THOUSANDS = re.compile(r"(?<![\d,.])0{3}s?\b|\bthousands?\b|\bk ?[$€£]|[$€£] ?k\b", re.IGNORECASE)
_MILLIONS = re.compile(r"\bmillions?\b|\bm ?[$€£]|[$€£] ?m\b", re.IGNORECASE)
_GROUP = re.compile(r"capital|invest|asset|fixed|variable")
_STEMS = {key(name): name for name in KINDS} | {key(k): name for k, name in BY_KEY.items()}


class Meaning(NamedTuple):
    """
    Attributes
    ----------
    kind
        Empty if the header is not known.
    per
        What the column has been divided by already: ``days``, ``catch``, ``share`` for a
        percentage, or some other word. Empty for a year's amount.
    scale
        The money in one of the column's units.
    weight
        The unit of weight that it names.
    total
        Whether it calls itself a total.
    """

    kind: str
    per: str
    scale: float
    weight: str | None
    total: bool


def meaning(header: str, above: str = "") -> Meaning:
    """``above`` is the heading of a group of columns, such as "Fixed costs"."""
    words = _words(header)
    bases = [_BASES.get(a or b, a or b) for a, b in _PER.findall(words)]
    per = next(filter(None, bases), "share" if _has(f"{_SHARE}|rate", words) else "")
    plain = " ".join(_PER.sub(" ", words).split())
    kind = _STEMS.get(key(header)) or _kind(words if _is_measure(words) else plain)
    if kind == "revenue" and _has("price", words):
        per = per or "catch"
    if group := _GROUP.search(above.casefold()):
        kind = _within(group[0], kind, plain)
    scale = 1e3 if _THOUSANDS.search(header) else 1e6 if _MILLIONS.search(header) else 1.0
    units = (("kg", r"kgs?|kilo\w*"), ("t", r"m?t|tonnes?|tons?"), ("lb", r"lbs?|pounds"))
    weight = next((unit for unit, pattern in units if _has(pattern, plain)), None)
    return Meaning(kind, per, scale, weight, _has(r"(sub ?)?totals?|sum", words))


def is_group(header: str) -> bool:
    """Whether a header may stand for a whole group of items, as "Fixed costs" does."""
    words = _words(header)
    return _has(r"fixed|overheads|capital|investment", words) and not _has(r"other|misc\w*", words)


def _words(header: str) -> str:
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header).casefold().replace("_", " ")
    text = re.sub(r"%|\bper ?cent(age)?\b", " pct ", text)
    text = re.sub(
        r"/ ?(?=(boat.)?(day|night|kg|t|l|litre|hr|hour|trip|week|month)\b)", " per ", text
    )
    text = re.sub(r"[$€£¥]|\b(aud|usd|nzd|eur|dollars)\b", " money ", text)
    return " ".join(re.findall(r"[^\W\d]+", text))


def _is_measure(words: str) -> bool:
    """Whether "per" is needed to tell what it is, as in a catch per day or a price per litre."""
    return _has(r"catch( kg)? per (day|night)|per (l|lit(re|er))", words)


def _has(pattern: str, words: str) -> bool:
    return bool(re.match(_all(pattern), words))


def _kind(words: str) -> str:
    return next((kind for kind, pattern in _RULES if re.match(pattern, words)), "")


def _within(group: str, kind: str, words: str) -> str:
    """A group's heading settles what "Other" is, and whether "Gear" is owned or bought."""
    if group in ("fixed", "variable"):
        if _has(r"other|misc\w*|sundry", words) and kind in ("", "vessel_cost"):
            return "vessel_cost" if group == "fixed" else "incidentals"
        bought = kind in KINDS and KINDS[kind].account == "capital" and not _has(_WORTH, words)
        if bought:
            return "vessel_cost" if group == "fixed" else "repairs"
    elif kind in ("", "vessel", "vessel_cost", "repairs"):
        return _kind(f"{words} capital") if kind != "vessel_cost" or "insur" not in words else kind
    return kind
