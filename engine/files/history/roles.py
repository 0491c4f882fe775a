"""What each column holds, judged from its title and a sample of its cells."""

import re
from collections.abc import Sequence

from engine.files.history.grid import Cell, is_blank, text_of
from engine.files.history.numbers import is_currency, is_flag, is_number
from engine.files.history.options import PRODUCT_MEASURES, ColumnUse, Role
from engine.files.history.stamps import stamp_of
from engine.files.history.titles import VAGUE_MONEY, Sign, is_total, mostly, promoted_in, sign_of

# Dates of something other than the sale, and money that is not what the goods alone fetched.
_OTHER_DATE = re.compile(
    r"ship|deliver|paid|pay|due|updat|modif|fulfil|cancel|refund|expir|liefer|launch", re.IGNORECASE
)
_GROSS = re.compile(r"gross|brutto|list|regular|incl|order|invoice|subtotal|b2b", re.IGNORECASE)
_NET = re.compile(r"\bnet", re.IGNORECASE)
_LABELS: tuple[Role, ...] = ("store", "order", "status", "cancelled", "currency", "discount")


def guess_mapping(titles: Sequence[str], samples: Sequence[Sequence[Cell]]) -> tuple[ColumnUse, ...]:
    """The likeliest use of each column. It may lack a period or units; the caller checks."""
    uses = _Guess(titles, samples).uses()
    owners = {use.product.casefold(): use.product for use in uses if use.role == "units"} | {"": ""}
    for at, title in enumerate(titles):
        owner = promoted_in(title, owners) if uses[at].role == "ignore" else None
        if owner is None or (use := ColumnUse("promotion", owner)) in uses:
            continue
        if all(map(is_blank, samples[at])) or mostly(is_flag, list(dict.fromkeys(samples[at]))):
            uses[at] = use
    return tuple(uses)


def _is_date(cell: Cell) -> bool:
    stamp = stamp_of(cell)
    return stamp is not None and not isinstance(cell, float) and not str(cell).strip().lstrip("#").isdecimal()


class _Guess:
    def __init__(self, titles: Sequence[str], samples: Sequence[Sequence[Cell]]) -> None:
        self.titles, self.samples, self.found = titles, samples, [ColumnUse()] * len(titles)
        # The columns that are not yet taken.
        self.signs = {at: sign_of(title) for at, title in enumerate(titles) if not all(map(is_blank, samples[at]))}
        self.numeric = {at for at in self.signs if mostly(is_number, samples[at])}

    def titled(self, role: Role) -> list[int]:
        """Best first."""

        def rank(at: int, sign: Sign) -> tuple[bool, int, bool, int]:
            lesser = (_OTHER_DATE if role == "period" else _GROSS).search(sign.rest)
            return bool(lesser), sign.rank, bool(sign.rest), at

        return [
            each[-1] for each in sorted(rank(at, sign) for at, sign in self.signs.items() if sign and sign.role == role)
        ]

    def take(self, role: Role, candidates: Sequence[int]) -> bool:
        for at in candidates[:1]:
            self.found[at] = ColumnUse(role)
            del self.signs[at]
        return bool(candidates)

    def uses(self) -> list[ColumnUse]:
        signs, numeric, titled = self.signs, self.numeric, self.titled
        self._take_period()
        self.take("visitors", [at for at in titled("visitors") if at in numeric])
        named = {sign.rest.casefold() for at in titled("units") if (sign := signs[at]) and sign.rest}
        # "Model 5" over numbers is a product's own column; "SKU" or "Item no" over numbers names products.
        coded = [
            at
            for at in titled("product")
            if (sign := signs[at]) and len(sign.rest) < 7 and not re.search(r"\d", sign.rest)
        ]
        products = [
            at for at in titled("product") if at not in numeric or (titled("units") and (len(named) < 2 or at in coded))
        ]
        text = [at for at, sign in signs.items() if not sign and at not in numeric and len(set(self.samples[at])) > 1]
        plain = [
            at
            for at, sign in signs.items()
            if at in numeric and (not sign or sign.role == "product" or (sign.rest and sign.role in _LABELS[:-1]))
        ]
        wide = len(named) > 1 or (len(plain) > 1 and not titled("units") and any(self.titles))
        if self.take("product", products or ([] if wide else text)) or not (wide or named or not titled("units")):
            self._take_figures()
        else:
            self._take_products_columns(plain if not named else [])
        self._take_labels()
        return self.found

    def _take_period(self) -> None:
        timely = [at for at in self.signs if mostly(stamp_of, self.samples[at])]
        dates = sorted(
            (at for at in timely if mostly(_is_date, self.samples[at])),
            key=lambda at: bool(_OTHER_DATE.search(self.titles[at])),
        )
        if self.take("period", [at for at in self.titled("period") if at in timely]):
            self.take("year", self.titled("year"))
        else:
            leading = [at for at in timely[:1] if not (sign := self.signs[at]) or sign.role == "product"]
            self.take("period", self.titled("year") or dates or self.titled("period") or leading)

    def _take_figures(self) -> None:
        """One row a product."""
        money = [
            at
            for at in self.titled("units")
            if mostly(lambda cell: any(map(is_currency, re.split(r"[-\d.,\s]+", text_of(cell)))), self.samples[at])
        ]
        self.take("units", [at for at in self.titled("units") if at not in money] or money)
        for role in PRODUCT_MEASURES[1:]:
            self.take(role, self.titled(role))
        roles, spare = {use.role for use in self.found}, [at for at in self.signs if at in self.numeric]
        vague = [
            at
            for at in spare
            if VAGUE_MONEY.search(self.titles[at]) and (not (sign := self.signs[at]) or sign.role == "units")
        ]
        if "units" not in roles:
            self.take("units", unknown if len(unknown := [at for at in spare if not self.signs[at]]) == 1 else [])
        elif "revenue" not in roles:
            self.take(
                "revenue",
                sorted(vague, key=lambda at: (not _NET.search(self.titles[at]), bool(_GROSS.search(self.titles[at])))),
            )

    def _take_products_columns(self, plain: Sequence[int]) -> None:
        """Columns for each product. `plain` ones have no title but its name."""
        measures, taken = [at for role in PRODUCT_MEASURES for at in self.titled(role)], set()
        for at in measures:
            if (sign := self.signs[at]) and (sign.rest or sign.role != "units") and not is_total(sign.rest):
                use = ColumnUse(sign.role, sign.rest)
                if use.role == "units" and use in taken and VAGUE_MONEY.search(self.titles[at]):
                    use = ColumnUse("revenue", sign.rest)
                self.found[at] = ColumnUse() if use in taken else use
                taken.add(use)
        for at in plain:
            if (title := self.titles[at]) and not is_total(title):
                self.found[at] = ColumnUse("units", title.replace("_", " ") if measures else title)

    def _take_labels(self) -> None:
        codes = [
            at
            for at, sign in self.signs.items()
            if not sign and mostly(lambda cell: is_currency(text_of(cell)), self.samples[at])
        ]
        for role in _LABELS:
            free = [at for at in [*self.titled(role), *codes * (role == "currency")] if self.found[at].role == "ignore"]
            free = [
                at
                for at in free
                if role not in ("status", "cancelled", "currency") or at not in self.numeric or role == "cancelled"
            ]
            free = [at for at in free if role != "cancelled" or not ((sign := self.signs[at]) and sign.rest)]
            free = [at for at in free if role != "discount" or not _GROSS.search(self.titles[at])]
            free = [
                at
                for at in free
                if role != "discount" or mostly(lambda cell: is_number(str(cell).rstrip("% ")), self.samples[at])
            ]
            for at in free if role in ("store", "status") else free[:1]:
                self.take(role, [at])
