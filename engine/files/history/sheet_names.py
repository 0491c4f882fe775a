"""What the names of a workbook's sheets say of which holds the sales."""

import re
from collections.abc import Sequence

from engine.files.history.grid import spaced_out
from engine.files.history.options import Role
from engine.files.history.stamps import stamp_of
from engine.files.history.titles import is_total, sign_of
from engine.files.history.words import GOODS_IN, GOODS_OUT, RETURNED, SOLD


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(words, re.IGNORECASE)


_BEFORE_RETURNS = _any_of("^(?:sales|order|customer|fact)[ _]?")
_RETURNS = _any_of(rf"(?:{RETURNED})\w*(?: orders)?(?:\.csv)?")
SUMMARY = _any_of(r"pivot|summary|dashboard|resum[eo]|^(?:row labels|etiquetas de fila|rótulos de linha|sum of .*)$")
_VERSION = _any_of(
    r"^(?:sheet|hoja|feuil|planilha|tabelle|foglio|лист)|copy|\(\d\)|data|\ball\b|scenario|imisti[ck]|\bv\d"
    r"|^(?:old|new|base|best|worst|low|high|final|draft|before|after)(?: case)?$"
)
_SALES_OF_EITHER_KIND = _any_of(r"^(?!.*(?:volume|unit|qty|quantit)).*(?:sales|vent[ae]|vend[ai]|penjualan|продаж)")
_VALUE = _any_of("value|amount|income")
_BOUGHT_OR_HELD = rf"{GOODS_IN}|\bin(?:wards?)?\b|receiv|produc[tc]i[oó]n|stock|inventor|inventar|estoque"
PLANS = _any_of(
    r"forecast|budget|target|\bplan\b|\bmetas?\b|presupuesto|orçamento|pr[eé]vis|pron[oó]stico|progno|predict"
)
# A sheet with a name of the first kind gives way beside one with a name of the second.
_OPPOSITES = [
    (_any_of(lesser), _any_of(greater))
    for lesser, greater in (
        # A sheet's name often runs its words together, as Sales2024 does.
        (_BOUGHT_OR_HELD, rf"{SOLD}|sale|(?<!in)vent[ae]|{GOODS_OUT}|\bout\b"),
        (PLANS.pattern, f"^(?!.*(?:{PLANS.pattern}))"),
        (r"\braw|original|dirty|messy|brut[oa]|mentah", "clean|limpi|limp[oa]|tratad|bersih"),
        ("profit|cost", "volume|units|qty|quantit"),
    )
]


def holds_returns(name: str) -> bool:
    return bool(_RETURNS.fullmatch(spaced_out(_BEFORE_RETURNS.sub("", name.strip()))))


def money_in(name: str) -> Role | None:
    sign = sign_of(name)
    if sign and sign.role in ("price", "revenue"):
        return sign.role
    return "revenue" if _VALUE.search(name) and not _counts(name) else None


def _counts(name: str) -> bool:
    """Of units, unlike "Sales", which may be money."""
    sign = sign_of(name, within_words=True)
    return bool(sign and sign.role == "units") and not _SALES_OF_EITHER_KIND.search(name)


def gives_way(name: str, other: str) -> bool:
    name, other = name.replace("_", " "), other.replace("_", " ")
    return bool(money_in(name) and _counts(other) and not money_in(other)) or any(
        lesser.search(name) and not greater.search(name) and greater.search(other) for lesser, greater in _OPPOSITES
    )


def are_periods(names: Sequence[str]) -> bool:
    """Each names another month or week."""
    stamps = set(map(stamp_of, names))
    return len(stamps) == len(names) > 2 and all(each and (each.grain or each.form != "number") for each in stamps)


def years_named(names: Sequence[str]) -> list[str]:
    """The year in each, if they differ in nothing else."""
    parts = [re.split(r"(?<!\d)((?:19|20)\d\d)(?!\d)", name) for name in names]
    alike = all(len(each) == 3 and each[::2] == parts[0][::2] and not stamp_of(each[0] + each[2]) for each in parts)
    return [each[1] for each in parts] if alike else []


def are_places(names: Sequence[str]) -> bool:
    """Three or more names, as branches or sellers have, and none that speaks of a measure, a copy or a plan."""

    def plain(name: str) -> bool:
        sign, said = sign_of(name), any(each.search(name) for each, _ in _OPPOSITES)
        version = _VERSION.search(name) or SUMMARY.search(name) or is_total(name)
        return not (said or version or money_in(name) or (sign and sign.role != "store"))

    return len(names) > 2 and all(map(plain, names))
