"""Which columns name a row's product, and which holds its code."""

import re
from typing import NamedTuple

import numpy as np

from engine.files.history.grid import text_of
from engine.files.history.statuses import sorts_rows
from engine.files.history.titles import CODE_WORDS, FIRST_NAMING_WORD, FIRST_VAGUE_PRODUCT_WORD, mostly
from engine.files.history.weighing.columns import LEAST_ROWS, Column, combined, divides, kinds, spread_within
from engine.files.history.weighing.figures import VAGUE_MONEY
from engine.model.arrays import Floats, Ints

_NAME = (
    r"name|title|desc|bezeichnung|n[ao]m(?!or|er)|benämning|navn|libell|名|назван|наимен|nazw|\bad[ıi]\b|nume|tên|명"
    r"|ชื่อ|اسم"
)
_FAMILY = (
    r"categor|catégor|kategor|line\b|type|group|class|brand|colou?r|size|linea|línea|linha|类|類|категор|분류"
    r"|카테고리|grup|groep|famil|gamme|rayon"
)
_NOT_OF_GOODS = r"custom|client|payment|pago|\bage\b|member|price"
_OF_ANYTHING = r"^\W*(?:name|nome?|naam|nama|nazwa|название|名称|title|format|material)\W*$"
# Of its price, in logs.
_ONE_PRODUCTS_SPREAD = 0.25
_MANY_ROWS = 200
# On average. A few products may share a name.
_MOST_CODES_A_NAME = 1.25


class What(NamedTuple):
    score: float
    product: Column | None
    code: Column | None = None
    # The share of the prices' variation that it explains.
    sets_price: float = 0.0

    @property
    def columns(self) -> list[Column]:
        return [each for each in (self.product, self.code) if each]

    @property
    def named_as_such(self) -> bool:
        """By its title, as against a brand, a category or no title at all."""
        own = self.product
        return bool(own and own.titled("product") and not own.says(_FAMILY))

    def is_rivalled_by(self, other: "What") -> bool:
        """Buyers who each keep to one product set the price too, under a bare "Name". Fewer labels then do as well."""
        own, rival = self.product, other.product
        if not (own and rival and own.says(_OF_ANYTHING)) or rival.sign or rival.numeric or is_family(rival):
            return False
        return other.sets_price > max(self.sets_price - 0.05, 0.5) and 2 * rival.count <= own.count

    @property
    def may_be_anything(self) -> bool:
        """A "Name" or a "Mill name" may be a customer's or a maker's, unless prices go with it."""
        own = self.product
        vague = own and (own.says(_OF_ANYTHING) or (own.sign and own.sign.rest and own.sign.rank >= FIRST_NAMING_WORD))
        return bool(vague and self.sets_price < 0.5)


def products(columns: list[Column], moments: Ints, price: Floats | None, has_units: bool) -> list[What]:
    """Best first. `moments` tell apart the periods and the stores. Having no such column is one of the readings."""
    rows, everything = len(moments), np.zeros(len(moments), dtype=np.int64)
    repeats = kinds(moments) < rows
    overall = np.nan if price is None else spread_within(price, everything)
    found, one_row_each = [], []
    for column in (each for each in columns if each.count and not (each.dated and not each.titled("product"))):
        tells_apart = repeats and _tells_apart(column, moments)
        if (prior := _prior(column, tells_apart, has_units)) is None:
            continue
        one_row_each += [column] * tells_apart
        within = np.nan if price is None else spread_within(price, column.groups)
        sets_price = max(1 - (within / overall) ** 2, 0.0) if overall > 0.02 and np.isfinite(within) else 0.0
        each_its_own = rows > 2 * LEAST_ROWS and column.count > 0.9 * rows
        if rows > _MANY_ROWS and column.count > 0.99 * rows and not column.titled("product"):
            continue
        score = (
            prior
            + 2 * tells_apart
            + 2 * sets_price
            + 2 * (sets_price > 0.9)
            - 2 * each_its_own
            - 3 * (column.groups == 0).mean() ** 4
        )
        found.append(What(score - 2 * (repeats and column.count == 1), column, None, sets_price))
    families = [each.product for each in found if each.product and is_family(each.product)]
    found = [each._replace(score=each.score + 2 * _is_subfamily(each.product, families)) for each in found]
    best = sorted(found, key=lambda each: -each.score)
    if best and (coarse := best[0].product) and coarse not in one_row_each:
        # The title of the broader column speaks for the one that tells its rows apart.
        finer = [
            each for each in best if each.product and each.product in one_row_each and _spells_out(each.product, coarse)
        ]
        best = (
            [finer[0]._replace(score=best[0].score), *(each for each in best[1:] if each is not finer[0])]
            if finer
            else best
        )
    candidates = [each.product for each in best if each.product]
    named = [_with_code(each, candidates, columns, moments) for each in best[:6]]
    # One product's price does not jump about.
    several = repeats or overall > _ONE_PRODUCTS_SPREAD
    return sorted([*named, What(-0.5 if several else 1.0, None)], key=lambda each: -each.score)


def _tells_apart(column: Column, moments: Ints) -> bool:
    """Whether it leaves one row for each of its values and moments, and better than many values would by chance."""
    rows, sizes = len(moments), np.bincount(moments)
    clashes, by_chance = rows - kinds(moments, column.groups), (sizes * (sizes - 1)).sum() / 2 / column.count
    telling = column.count <= LEAST_ROWS or by_chance > 2 + 5 * clashes
    return bool(2 * column.count <= rows and clashes < 0.005 * rows and telling)


def _prior(column: Column, tells_apart: bool, has_units: bool) -> float | None:
    sign = column.sign
    if column.says(VAGUE_MONEY) if column.numeric else (column.flag and sign and sign.rest):
        return None
    coded = column.serial or (column.identifies and column.titled("product"))
    if column.numeric and not (column.whole and (tells_apart or has_units or coded)):
        return None
    if kinds_of_goods(column):
        return 2.0 if tells_apart else None
    if column.says(_FAMILY) and (not sign or sign.role in ("product", "ignore")) and not column.numeric:
        if column.says(_NOT_OF_GOODS):
            return None
        return 3.0 if column.says("prod|item|art") else 2.0
    if sign is None:
        repeated_code = column.says(CODE_WORDS) and 2 * column.count <= len(column.groups)
        if column.flag or (column.numeric and not (tells_apart or (column.identifies and repeated_code))):
            return None
        return 2.5 * (tells_apart and repeated_code) - column.numeric
    if sign.role != "product":
        return None
    # "Model 5" over numbers is a product's own column, and "Product weight" is no name.
    plain = not sign.rest or column.says(f"(?:{CODE_WORDS}|{_NAME})\\S*$|^(?:{CODE_WORDS}|{_NAME})")
    if column.numeric and not (plain and (tells_apart or not any(map(str.isdecimal, sign.rest)))):
        return None
    vague = (
        column.says(_OF_ANYTHING)
        or column.says(r"^\W*(?:description|heading)\W*$")
        or (bool(sign.rest) and sign.rank >= FIRST_VAGUE_PRODUCT_WORD and not column.says("prod|item|art|material"))
    )
    return 6 - 0.01 * sign.rank - 2.5 * (not plain) - 1.5 * vague - 0.5 * column.numeric - 0.5 * is_code(column)


def kinds_of_goods(column: Column) -> bool:
    """Under a title such as "Type", values that are no kinds of transaction."""
    typed = column.titled("status") and column.says(_FAMILY) and not column.numeric
    return typed and not sorts_rows(column.cells.values)


def _spells_out(fine: Column, coarse: Column) -> bool:
    """Whether each of its names is the other's with more added, as a model's name starts with its make."""
    if fine.count <= coarse.count or fine.numeric or coarse.numeric:
        return False
    pairs = set(zip(fine.cells.codes.tolist(), coarse.cells.codes.tolist(), strict=True))
    starts = sum(
        text_of(fine.cells.values[long]).casefold().startswith(text_of(coarse.cells.values[short]).casefold() + " ")
        for long, short in pairs
    )
    return starts > 0.8 * len(pairs)


def is_family(column: Column) -> bool:
    return column.says(_FAMILY)


def _is_subfamily(column: Column | None, families: list[Column]) -> bool:
    return (
        column is not None and column in families and any(each.count > 1 and divides(column, each) for each in families)
    )


def is_specific(column: Column) -> bool:
    """Its title has a word that names goods and nothing else."""
    return bool(column.sign and column.titled("product") and column.sign.rank < FIRST_VAGUE_PRODUCT_WORD)


def is_name(column: Column) -> bool:
    """By its title it names products, and not their codes or families."""
    titled = column.titled("product") and not (is_code(column) or column.says(_FAMILY) or column.numeric)
    return titled and (_prior(column, False, False) or 0) > 4


def is_code(column: Column) -> bool:
    return column.titled("product") and (column.says(CODE_WORDS) or column.numeric) and not column.says(_NAME)


def _looks_like_codes(column: Column) -> bool:
    return mostly(lambda cell: re.fullmatch(r"\S*\d\S*", text_of(cell)), column.some)


def _with_code(reading: What, candidates: list[Column], columns: list[Column], moments: Ints) -> What:
    """A name with the code that pairs with it, whichever of the two `reading` has.

    The less their titles say, the more closely their values must go together.
    """
    own = reading.product
    assert own
    for other in dict.fromkeys([*candidates, *columns]):
        if other is own or other.dated or is_family(other) or is_family(own):
            continue
        for name, code in ((own, other), (other, own)):
            titled = other in candidates and name.titled("product") and is_code(code) and not is_code(name)
            if _pairs(name, code, moments) if titled else _codes_by_its_values(code, name):
                return What(reading.score + 1, name, code, reading.sets_price)
    return reading


def _codes_by_its_values(code: Column, name: Column) -> bool:
    """Codes stand under "Description" too, where the names have taken "Product"."""
    coded = is_code(code) or code.says(CODE_WORDS) or (not code.numeric and _looks_like_codes(code))
    if not coded or name.numeric or name.flag or is_code(name) or _looks_like_codes(name):
        return False
    if name.sign or code.sign:
        said = all(
            each.titled("product") if each.sign else each.says(words)
            for each, words in ((name, _NAME), (code, CODE_WORDS))
        )
        alike = said and 2 < name.count < len(name.groups) / 2 and code.count <= _MOST_CODES_A_NAME * name.count
    else:
        alike = name.count == code.count >= LEAST_ROWS and 2 * name.count <= len(name.groups)
    return alike and kinds(name.groups, code.groups) == kinds(code.groups)


def _pairs(name: Column, code: Column, moments: Ints) -> bool:
    """Each code has one name at a time, and is not just the row's own number."""
    both = (name.groups > 0) & (code.groups > 0)
    names, codes = name.groups[both], code.groups[both]
    if not both.any() or code.count > max(0.7 * len(codes), 1.2 * name.count):
        return False
    pairs, at_a_time = kinds(names, codes), combined(codes, moments[both])
    return (
        pairs <= 1.15 * max(name.count, code.count) + 1
        and kinds(at_a_time, names) <= 1.02 * kinds(at_a_time)
        and (name.count <= 2 * code.count + 1)
    )
