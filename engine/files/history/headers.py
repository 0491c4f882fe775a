"""What each column holds, judged from its title and a sample of its cells."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from engine.files.history.grid import Cell, is_blank
from engine.files.history.numbers import is_currency, is_flag, is_number
from engine.files.history.options import PRODUCT_MEASURES, ColumnUse, Role
from engine.files.history.stamps import stamp_of

# A title takes the first role that it matches. Within a role, earlier words are the better sign.
_SYNONYMS: dict[Role, str] = {
    "ignore": "costs?|cogs|margin|profit|tax|vat|discount|forecast|budget|target|returns|returned|share"
    "|competitor|unit of measure|business unit|notes?|comments?|promo|promotions?|promoted",
    "in_stock": "in ?stock|on sale|available|availability|verfügbar|lieferbar|disponible",
    "stock": "(?:opening|closing|ending|beginning) (?:stock|inventory)|stock on hand|units on hand|on hand"
    "|stock level|stock(?! ?code)|inventory|soh|lagerbestand|bestand|existencias|voorraad",
    "visitors": "visitors|visits|traffic|footfall|arrivals|sessions|shoppers|customers|besucher|visiteurs|visitas",
    "price": "(?:net|selling|sales?) price|unit ?price|price per unit|(?:average|avg) price|prices?|asp"
    "|(?:stück|einzel|verkaufs)?preis|prix unitaire|prix|precio unitario|precio|prezzo|preço|prijs|цена|単価|单价",
    "revenue": "revenue|turnover|sales (?:value|amount)|net (?:value|amount)|line total|umsatz|erlös"
    "|chiffre d affaires|ingresos|importe|montant|betrag|omzet|выручка|金額|金额",
    "units": "units sold|(?:quantity|qty) sold|unit sales|sales (?:units|volume|qty|quantity)|units|quantity|qty"
    "|volume|sold|pieces|pcs|menge|anzahl|stückzahl|stück|absatz|quantit[éeà]|qté|cantidad|unidades"
    "|quantidade|aantal|количество|数量|shipments|demand|net sales|sales|ventes|ventas",
    "period": "(?:invoice|order|sales?|transaction) ?date|date|datum|fecha|data|дата|日付|日期|period[eo]?|période"
    "|timestamp|day|tag|week|wk|kw|(?:kalender)?woche|semaine|semana|month|monat|mois|mes|quarter|time",
    "year": "year|yr|jahr|année|año|anno|jaar",
    "product": "product name|item name|product|item|sku|model|article|artikel|produkt|produit|producto|produto"
    "|prodotto|товар|商品|产品|stock ?code|generation|format|brand|material|description|name",
}
_ALTERNATIVE = re.compile(r"(?:\([^)]*\)|[^|(])+")
_PATTERNS = {
    role: [re.compile(rf"(?<![^\W\d]){word}(?![^\W\d])", re.IGNORECASE) for word in _ALTERNATIVE.findall(words)]
    for role, words in _SYNONYMS.items()
}
_VAGUE_MONEY = re.compile(r"\b(?:amount|total|value|sales|ventes|ventas)\b", re.IGNORECASE)
_LEFTOVERS = re.compile(
    r"\b(?:per|a) (?:day|week|month|year|unit)\b|\b(?:daily|weekly|monthly|total|net|avg|average|sum of|units)\b",
    re.IGNORECASE,
)
_TOTAL = re.compile(
    r"(?:(?:grand|sub|overall|daily|weekly|monthly|week|month|year)[- ]?)?"
    r"(?:tota(?:l|ls|le|al)|(?:gesamt|zwischen)?summe|gesamt(?:ergebnis)?|итого|合計|合计)"
    r"|sum|average|mean|all (?:products|items)",
    re.IGNORECASE,
)
_PROMOTION = re.compile(
    r"\b(?:(?:on|is|in) )?(?:promo(?:tions?|ted|ción|zione|ção)?|deal|featured?|aktion|werbung|actie|акция|促销)\b"
    r"(?: (?:flag|active|share|week|y/n|yes/no))?\??",
    re.IGNORECASE,
)
ONLY_PRODUCT = "Product"


class Sign(NamedTuple):
    """What a title says: a role, how good a sign its wording is (0 is best), and the rest of it."""

    role: Role
    rank: int
    rest: str


def is_total(text: str) -> bool:
    return len(text) < 80 and bool(_TOTAL.fullmatch(text.strip(" :*")))


def _spellings(title: str) -> list[str]:
    title = title[:200].replace("_", " ")
    return list(dict.fromkeys([title, re.sub(r"(?<=[a-z])(?=[A-Z])|-", " ", title)]))


def sign_of(title: str) -> Sign | None:
    for spelling in _spellings(title):
        for role, patterns in _PATTERNS.items():
            for rank, pattern in enumerate(patterns):
                if found := pattern.search(spelling):
                    return Sign(role, rank, _product_in(spelling[: found.start()] + spelling[found.end() :]))
    return None


def _product_in(rest: str) -> str:
    words = re.sub(r"[()\[\]:,|]", " ", _LEFTOVERS.sub(" ", rest)).split()
    return " ".join(word for word in words if not is_currency(word)).strip(" -–/.")


def mostly(test: Callable[[Cell], object], sample: Sequence[Cell]) -> bool:
    filled = [cell for cell in sample if not is_blank(cell)]
    return 2 * sum(bool(test(cell)) for cell in filled) > len(filled)


def _is_date(cell: Cell) -> bool:
    stamp = stamp_of(cell)
    return stamp is not None and not isinstance(cell, float) and not str(cell).strip().isdecimal()


def guess_mapping(titles: Sequence[str], samples: Sequence[Sequence[Cell]]) -> tuple[ColumnUse, ...]:
    """The likeliest use of each column. It may lack a period or units; the caller checks."""
    uses = list(_guess_sales(titles, samples))
    owners = {use.product.casefold(): use.product for use in uses if use.role == "units"} | {"": ""}
    for at, title in enumerate(titles):
        owner = _promoted_in(title, owners)
        if owner is None or uses[at].role != "ignore" or (use := ColumnUse("promotion", owner)) in uses:
            continue
        if all(map(is_blank, samples[at])) or mostly(is_flag, list(dict.fromkeys(samples[at]))):
            uses[at] = use
    return tuple(uses)


def _promoted_in(title: str, owners: dict[str, str]) -> str | None:
    """Whose promotions a title names. Any other word in it, as in "Promo discount", makes it something else."""
    for spelling in _spellings(title):
        rest, found = _PROMOTION.subn("", spelling, count=1)
        if found and (owner := owners.get(_product_in(rest).casefold())) is not None:
            return owner
    return None


def _guess_sales(titles: Sequence[str], samples: Sequence[Sequence[Cell]]) -> tuple[ColumnUse, ...]:
    signs = {at: sign_of(title) for at, title in enumerate(titles) if not all(map(is_blank, samples[at]))}
    numeric = {at for at in signs if mostly(is_number, samples[at])}
    uses = [ColumnUse()] * len(titles)

    def titled(role: Role) -> list[int]:
        ranked = ((sign.rank, bool(sign.rest), at) for at, sign in signs.items() if sign and sign.role == role)
        return [at for *_, at in sorted(ranked)]

    def take(role: Role, candidates: Sequence[int]) -> bool:
        for at in candidates[:1]:
            uses[at] = ColumnUse(role)
            del signs[at]
        return bool(candidates)

    timely = [at for at in signs if mostly(stamp_of, samples[at])]
    if take("period", [at for at in titled("period") if at in timely]):
        take("year", titled("year"))
    else:
        dates = [at for at in timely if mostly(_is_date, samples[at])]
        leading = [at for at in timely[:1] if not (sign := signs[at]) or sign.role == "product"]
        take("period", titled("year") or dates or titled("period") or leading)
    take("visitors", titled("visitors"))

    measures = [at for role in PRODUCT_MEASURES for at in titled(role)]
    named = {sign.rest.casefold() for at in titled("units") if (sign := signs[at]) and sign.rest}
    # "Model 5" over numbers is a product's own column; "SKU" or "Item no" over numbers names products.
    products = [at for at in titled("product") if at not in numeric or (titled("units") and len(named) < 2)]
    text = [at for at, sign in signs.items() if not sign and at not in numeric and len(set(samples[at])) > 1]
    plain = [at for at, sign in signs.items() if at in numeric and (not sign or sign.role == "product")]
    wide = len(named) > 1 or (len(plain) > 1 and not titled("units") and any(titles))
    if take("product", products or ([] if wide else text)) or not (wide or named or not titled("units")):
        for role in PRODUCT_MEASURES:
            take(role, titled(role))
        roles = {use.role for use in uses}
        spare = [at for at in signs if at in numeric]
        vague = [at for at in spare if _VAGUE_MONEY.search(titles[at]) and _may_be_money(signs[at])]
        if "units" not in roles:
            take("units", unknown if len(unknown := [at for at in spare if not signs[at]]) == 1 else [])
        elif not roles & {"price", "revenue"}:
            take("revenue", vague)
        return tuple(uses)

    for at in measures:
        if (sign := signs[at]) and (sign.rest or sign.role != "units") and not is_total(sign.rest):
            use = ColumnUse(sign.role, sign.rest)
            if use.role == "units" and use in uses and _VAGUE_MONEY.search(titles[at]):
                use = ColumnUse("revenue", sign.rest)
            uses[at] = ColumnUse() if use in uses else use
    for at in plain if not named else ():
        if titles[at] and not is_total(titles[at]):
            uses[at] = ColumnUse("units", titles[at].replace("_", " ") if measures else titles[at])
    return tuple(uses)


def _may_be_money(sign: Sign | None) -> bool:
    return sign is None or sign.role == "units"
