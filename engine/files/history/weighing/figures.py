"""Which columns hold the units and the money. Price × quantity = total is the strongest proof."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from engine.files.history.titles import CODE_WORDS
from engine.files.history.weighing.columns import LEAST_ROWS, Column, kinds, spread_within
from engine.files.history.words import CANCELLED, NET, RETURNED, SOLD
from engine.model.arrays import Floats, Ints, ratio

VAGUE_MONEY = (
    r"amount|amt|totaa?l|value|valor|sales|ventes?|ventas?|vendas?|vendit|penjualan|satış|sprzeda[żz]|продажи"
    r"|försäljning|\bsls [$£€]|monto|wert|bill|spent|paid|money|income|gmv"
    r"|^(?:actuals?|real|ist|euros?|dollars|eur|usd|gbp)$"
)
LISTED = (
    r"list|regular|base|original|retail|standard|catalog|msrp|rrp|mrp|gross|brut|kotor|b2b"
    r"|adjust|order\b|invoice|grand|before"
)
PAID = (
    rf"{NET}|selling|\bsale\b|vente|venta|venda|jual|actual|discounted|after|paid|sold|due\b|payable|实[收付]|실"
    r"|slutpris"
)
BOUGHT_AT = r"buy|manufact|purchas|wholesale|supplier|compra|achat|einkauf|inkoop|beli\b|закуп|进[价货]|批发|仕入"
COST = r"cost|custo|co[uû]t|kost|koszt|modal|maliyet|成本|原価|원가"
_COUNT = (
    r"qty|quantit|quantid|\bqt[deé]|cantidad|menge|anzahl|a?antal|ilo[sś][cć]|ade[td]|số lượng|колич|кільк"
    r"|[数數]量|수량|miktar|件数|\bcant\b|\buds|pzas|piezas|pezzi|\bst(?:k|ück)\b|\bszt|\bшт|ชิ้น"
)
COUNTED = rf"{_COUNT}|unit|volume|item|\b(?:hl|kg|lit(?:re|er)s|tonnes|tons|cases|bags|boxes|cartons|packs)\b"
# Run together with another word, as in IDVENTA.
ID = "^id|id$"
DELIVERY = (
    r"ship(?!ped)|freight|postage|deliver(?!ed)|versand|env[ií]o|frete|livraison|spedizion|dostaw|kargo|ongk|достав"
    r"|[邮运]费|送料|배송"
)
TAX = r"tax|vat|gst|mwst|\bust\b|tva|\biva\b|btw|ttc|\bht\b|税"
_OF_EVENTS = r"(?:orders|transactions|visits|customers|count)$"
_NUMBER_SIGN = r"^(?:#|n[º°]|no\b|nr\b|n[uú]m)|(?:#|\bno\.?|nr\.?|n[uú]m(?:[bm]?er|ero)?)$"
_MOST_UNITS_TRIED, _MOST_MONEY_TRIED = 6, 12
# A price varies by less than this within its product, in logs.
_STEADY = 0.3
# Money over its own cost is steady too, but smaller than this.
_MORE_THAN_A_MARK_UP = 4
# Rounded shares may add up to a little over 100.
_WHOLE_PERCENT = 102

# How a total stands to price × quantity.
Link = Literal["equal", "under at times", "under", "over", "none"]
_LINK_SCORES: dict[Link, float] = {"equal": 7, "under at times": 7, "under": 2, "over": 1, "none": -5}


class Figures(NamedTuple):
    score: float
    units: Column | None
    price: Column | None = None
    revenue: Column | None = None
    link: Link = "none"

    @property
    def columns(self) -> list[Column]:
        return [each for each in (self.units, self.price, self.revenue) if each]

    @property
    def tallies(self) -> bool:
        """Whether price × quantity is the total, on all rows or on those with no discount."""
        return self.link in ("equal", "under at times")

    @property
    def from_revenue(self) -> bool:
        return self.revenue is not None and (self.price is None or self.link.startswith("under"))

    @property
    def paid(self) -> Floats | None:
        """For one unit, on each row."""
        if self.revenue and self.units and self.from_revenue:
            return self.revenue.numbers / np.where(self.units.numbers == 0, np.nan, self.units.numbers)
        return self.price.numbers if self.price else None

    def agrees_with(self, other: "Figures") -> bool:
        """Whether it gives the same table."""
        units = [each.units.numbers if each.units else None for each in (self, other)]
        return _same(*units) and _same(self.paid, other.paid)


def _same(first: Floats | None, second: Floats | None) -> bool:
    return first is second if first is None or second is None else share_equal(first, second) > 0.98


def share_equal(first: Floats, second: Floats) -> float:
    """Of the rows that have both, but for rounding and sign."""
    first, second = np.abs(first), np.abs(second)
    both = np.isfinite(first + second) & (first + second > 0)
    return float((np.abs(first - second) <= 0.011 + 2e-3 * second)[both].mean()) if both.any() else 0.0


@dataclass(frozen=True, eq=False)
class Weigher:
    columns: list[Column]
    # Which product each row is of, as far as that is known.
    products: Ints
    # And which period and store.
    moments: Ints
    # The columns that count upward by another's figures, each with that other.
    running_sums: dict[Column, Column]

    @classmethod
    def of(cls, columns: list[Column], products: Ints, moments: Ints) -> "Weigher":
        numeric = [each for each in columns if (each.numeric and each.known.any()) or each.titled("units", "price")]
        numeric = [each for each in numeric if not (each.identifies or _numbers_things(each))]
        return cls(numeric, products, moments, dict(_running_sums(numeric[: 3 * _MOST_MONEY_TRIED], products)))

    def readings(self) -> list[Figures]:
        """Best first."""
        units, prices, totals = (
            dict(sorted(((each, score(each)) for each in self.columns), key=lambda pair: -pair[1])[:most])
            for score, most in (
                (self._as_units, _MOST_UNITS_TRIED),
                (self._as_price, _MOST_MONEY_TRIED),
                (self._as_total, _MOST_MONEY_TRIED),
            )
        )
        # Where a lone "Sales" scores alike as either, it is asked about as units, and the file is not refused.
        found = [Figures(0.0, None), *(Figures(score - 0.01, None, price) for price, score in prices.items())]
        plainly_titled = any(
            each.sign and each.titled("units") and not (each.sign.rest or is_money(each)) for each in units
        )
        for count, prior in units.items():
            score = prior + 3.5 * (not plainly_titled and any(self._counts(count, each) for each in totals))
            found.append(Figures(score, count))
            no_money = {
                count,
                *(
                    each
                    for each in {*prices, *totals}
                    if any(test(each, count) for test in (self._is_another_count, self._is_share, self._is_ceiling))
                ),
                *(each for each in totals if each.titled("units") and _same_size(each, count)),
            }
            found += [Figures(score + own, count, price) for price, own in prices.items() if price not in no_money]
            for total, own in (
                (each, own - 3 * self._is_more_than_goods(each, count, totals))
                for each, own in totals.items()
                if each not in no_money
            ):
                found.append(Figures(score + own + self._follows(total, count), count, None, total))
                for price in prices.keys() - {count, total}:
                    if (link := _link(count, price, total)) != "none":
                        # A sum of costs works out too, and so does any column times 1.
                        telling = (
                            is_money(price) or is_money(total) or (count.known.std() and not (price.sign or total.sign))
                        )
                        proof = _LINK_SCORES[link] * bool(telling)
                        found.append(Figures(score + own + prices[price] + proof, count, price, total, link))
        return sorted(found, key=lambda each: (-each.score, [column.at for column in each.columns]))

    def _title_of(self, column: Column) -> Column:
        """A running sum's title speaks for the column that it sums."""
        sums = (whole for whole, part in self.running_sums.items() if part is column and not column.sign)
        return next(sums, column)

    def _against(self, column: Column) -> float:
        label = column.counter or (column.serial and not is_money(column)) or column.holds_years
        label = label or column.says(rf"\bdocument\b|{ID}|번호|番号|[编序单]号|\w (?:no\.?|number)$")
        label = label or (column.count == 1 and not is_money(column) and column.says(f"(?:{CODE_WORDS}|name)$"))
        label = label or (not (column.sign or is_money(column)) and column.barcodes)
        # Fees are written as negative money, and an error or a change is negative as often as not.
        most = 9 if column.sign or is_money(column) else 0.5
        negative = (column.known < 0).sum() > max(LEAST_ROWS, most * (column.known > 0).sum())
        charged = negative and not column.says(_COUNT)
        derived = column in self.running_sums or self._describes_the_period(column)
        label = label and (not column.titled("units", "price") or column.says(ID)) and not column.says("paid")
        return 8.0 * derived + 4.0 * bool(charged) + 5.0 * label

    def _describes_the_period(self, column: Column) -> bool:
        """All of a period's products share its figure, as they do the weather or the number of working days."""
        return not (column.sign or is_money(column) or column.in_currency) and self._is_shared(column)

    def _is_shared(self, column: Column) -> bool:
        shared = column.count > 1 and spread_within(column.numbers, self.moments) < 1e-9
        return shared and kinds(self.moments, self.products) > 1.5 * kinds(self.moments)

    def _as_units(self, column: Column) -> float:
        titled = self._title_of(column)
        sign, prior = titled.sign, -12.0 if titled.titled("discount") else -4.0
        if sign and sign.role == "units":
            vague = titled.says(VAGUE_MONEY) and not titled.says(f"{COUNTED}|sold")
            prior = 2.5 if vague else 4.5 - 0.01 * sign.weakness + 1.5 * titled.says(f"{SOLD}|{NET}")
            prior += 1.2 * titled.says(NET)
            prior -= 1.2 * bool(sign.rest) + 6 * self._is_demand(column)
        elif not sign or sign.role == "year":
            prior = 0.5 - 3 * column.flag
        unvarying = spread_within(column.numbers, self.products) < 1e-9 and column.known.max(initial=0) > 1
        values = (1 if column.whole else -2) - 3 * column.in_currency - 2 * unvarying
        if not column.titled("units"):
            # On order lines, large numbers that are much alike are codes.
            low, high = np.percentile(column.known, (10, 90)) if column.known.size else (0, 0)
            values -= 4 * bool(low > max(10_000, 0.8 * high) and kinds(self.moments) < len(self.moments) / 2)
        prior -= 12 * self._counts_orders(column)
        return prior + values + self._for_being_net(column) - self._against(column) - 3 * (not column.numeric)

    def _as_price(self, column: Column) -> float:
        if column.titled("price"):
            assert column.sign
            prior = 4 - 0.01 * column.sign.weakness + _wording(column)
        else:
            steady = spread_within(column.numbers, self.products) < _STEADY
            vague = column.says(VAGUE_MONEY) or column.titled("revenue")
            prior = -4 if column.sign and not vague else -1 + 1.5 * steady - 4 * (column.flag or self._is_grade(column))
        # "Fuel price" beside groceries is the same for all of them.
        prior -= 5 * bool(column.sign and column.sign.rest and not column.says(PAID) and self._is_shared(column))
        return prior + 0.3 * column.in_currency - self._against(column) - 3 * (not column.numeric)

    def _as_total(self, column: Column) -> float:
        titled = self._title_of(column)
        if titled.titled("revenue") or (
            titled.says(VAGUE_MONEY) and (not titled.sign or titled.titled("units", "product", "order"))
        ):
            other = (titled.titled("units") and titled.says(COUNTED)) or titled.says(f"^(?:{DELIVERY})")
            other = other or titled.says(_OF_EVENTS)
            prior = -4 if other else 3.4 + 0.4 * titled.titled("revenue") + _wording(titled)
        else:
            prior = (
                -4 if titled.sign and not titled.titled("price") else -1.2 - 4 * (column.flag or self._is_grade(column))
            )
        return prior + 0.3 * column.in_currency - self._against(column) - 8 * (not column.numeric)

    def _for_being_net(self, column: Column) -> float:
        """Of two counts that differ by what was cancelled or returned, the lower has the sales."""
        undone = [each for each in self.columns if each.says(f"{CANCELLED}|{RETURNED}")]
        pairs = [(other, back) for back in undone for other in self.columns if column.whole and other.whole]
        net = any(is_less(column, other, back) for other, back in pairs)
        gross = any(is_less(other, column, back) for other, back in pairs)
        return 2.5 * (net or self._sums_channels(column)) - 2.5 * gross

    def _sums_channels(self, column: Column) -> bool:
        sold = [each for each in self.columns if each.whole and each.says(SOLD) and each.known.any()]
        parts = itertools.combinations([each.numbers for each in sold[:6] if each is not column], 2)
        return column in sold and any(share_equal(first + second, column.numbers) > 0.98 for first, second in parts)

    def _is_demand(self, column: Column) -> bool:
        """Beside a count of the sales themselves."""
        sales = (each for each in self.columns if each.titled("units") and not each.says("demand"))
        return column.says("demand") and any(_same_size(each, column) for each in sales)

    def _counts_orders(self, column: Column) -> bool:
        """Beside a count of units. Times the average order, it gives the revenue as well as the units do."""
        units = (each for each in self.columns if each.titled("units") and each.says(COUNTED))
        return column.says(_OF_EVENTS) and not column.titled("units") and any(units)

    def _is_grade(self, column: Column) -> bool:
        """A few small whole numbers that have nothing to do with the product, as a shift or a table has."""
        small = column.whole and not column.in_currency and column.known.max() <= 12
        return small and not is_money(column) and spread_within(column.numbers, self.products) > _STEADY

    def _is_another_count(self, column: Column, units: Column) -> bool:
        """It is often 0 beside sales, as deliveries and losses are; or stays near them, as a forecast does."""
        shares = ratio(column.numbers, units.numbers)
        if len(shares := shares[np.isfinite(shares)]) <= LEAST_ROWS:
            return False
        if is_money(column) or column.in_currency:
            return bool(0.7 < (shares == 0).mean() < 1)
        near = 0.9 < np.median(shares) < 1.1 and (np.abs(shares - 1) < 0.5).mean() > 0.8
        return bool((shares == 0).mean() > 0.3 or (near and units.titled("units") and column.count > 20))

    def _is_share(self, column: Column, units: Column) -> bool:
        """Of its period's sales. Divided by the units, it leaves one figure for each period, whatever the product."""
        if is_money(column) or np.bincount(self.moments, np.nan_to_num(column.numbers)).max(initial=0) > _WHOLE_PERCENT:
            return False
        each = ratio(column.numbers, units.numbers)
        return spread_within(each, self.moments) < 0.25 * spread_within(each, self.products)

    def _is_ceiling(self, column: Column, units: Column) -> bool:
        """A count that sales come close to and never pass, as stock is, and in which no price repeats."""
        if column.sign or is_money(column) or column.in_currency or not (column.whole and units.titled("units")):
            return False
        shares = ratio(units.numbers, column.numbers)
        shares = shares[shares > 0]
        if len(shares) < 4 * LEAST_ROWS or shares.max() > 1 or (shares > 0.85).mean() < 0.03:
            return False
        by_product = np.argsort(self.products, kind="stable")
        each = ratio(column.numbers, units.numbers)
        return all((np.diff(own[by_product]) == 0).mean() < 0.15 for own in (column.numbers, each))

    def _is_more_than_goods(self, total: Column, units: Column, totals: Iterable[Column]) -> bool:
        """Beside another total, it also has the fees on rows where nothing is sold, or it adds delivery."""
        unsold, amounts = np.isnan(units.numbers), np.nan_to_num(total.numbers)
        charges = [np.nan_to_num(each.numbers) for each in self.columns if each.says(DELIVERY) and each is not total]
        for other in (each for each in totals if each is not total and is_money(each) and not each.titled("price")):
            own = np.nan_to_num(other.numbers)
            if (amounts[unsold] != 0).sum() > 0.1 * len(unsold) and own.any() and not own[unsold].any():
                return True
            if any(
                (each > 0).sum() >= LEAST_ROWS and share_equal((own + each)[each > 0], amounts[each > 0]) > 0.9
                for each in charges
                if not np.array_equal(each, own)
            ):
                return True
        return False

    def _counts(self, units: Column, total: Column) -> bool:
        """Whether titled money that is divided by this count leaves a far steadier price."""
        if total is units or not (units.whole and is_money(total)) or total.titled("price"):
            return False
        each = ratio(total.numbers, units.numbers)
        steady = spread_within(each, self.products) < 0.45 * spread_within(total.numbers, self.products)
        return bool(steady and np.nanmedian(each) > _MORE_THAN_A_MARK_UP)

    def _follows(self, total: Column, units: Column) -> float:
        """A total that is divided by its own quantity leaves a steady price."""
        each = ratio(total.numbers, units.numbers)
        steadier = spread_within(each, self.products) < 0.6 * spread_within(total.numbers, self.products)
        return 2.0 * (steadier and not total.titled("revenue") and not total.says(VAGUE_MONEY))


def is_money(column: Column) -> bool:
    """By its title."""
    vague = column.says(VAGUE_MONEY) and (not column.sign or column.titled("units", "product", "order"))
    return column.titled("price", "revenue") or (vague and not column.says(f"{_COUNT}|{_OF_EVENTS}|^(?:{DELIVERY})"))


def is_less(net: Column, gross: Column, back: Column) -> bool:
    """Whether the first is the second less the third."""
    if len({net, gross, back}) < 3:
        return False
    same = np.isclose(gross.numbers - back.sizes, net.numbers)[(back.sizes > 0) & (net.numbers > 0)]
    return bool(len(same) > 2 and same.mean() > 0.9 and np.ptp(net.known) > 1)


def _numbers_things(column: Column) -> bool:
    """As "Sale no." does. "No. of sales" is titled alike, and has other values."""
    return (column.counter or column.barcodes) and column.says(f"{ID}|{_NUMBER_SIGN}")


def _same_size(count: Column, other: Column) -> bool:
    """Whole numbers that, as the other's money, would put its price at about 1 or less."""
    both = (count.numbers > 0) & (other.numbers > 0)
    return bool(count.whole and both.any() and 0.1 < np.median(count.numbers[both] / other.numbers[both]) < 1.2)


def _wording(column: Column) -> float:
    rest = bool(column.sign and column.sign.rest)
    if column.titled("price") and column.says(BOUGHT_AT):
        return -3.0
    return -1.5 if column.says(LISTED) else 1.2 if column.says(PAID) else -0.3 * rest


def _link(units: Column, price: Column, total: Column) -> Link:
    full, paid = np.abs(units.numbers * price.numbers), np.abs(total.numbers)
    both = (full > 0) & (paid > 0)
    if both.sum() < 2:
        return "none"
    full, paid = full[both], paid[both]
    # A price that was worked out from the total is rounded to cents.
    equal, shares = np.abs(paid - full) <= 0.011 + 0.0051 * np.abs(units.numbers[both]), paid / full
    equal |= np.abs(shares - 1) < 1e-3
    if equal.mean() > 0.97:
        return "equal"
    # Two copies of one figure agree wherever the quantity is 1.
    if not equal.all() and (paid == np.abs(price.numbers[both]))[~equal].mean() > 0.5:
        return "none"
    # A second price is not a total, however often it is under one.
    several = np.abs(units.numbers[both]) > 1
    if 2 < several.sum() < len(several) - 2 and np.median(shares[several]) < 0.55 * np.median(shares[~several]):
        return "none"
    under = (equal | ((shares < 1) & (shares > 0.15))).mean() > 0.95
    if under and equal.mean() > 0.15:
        return "under at times"
    if not (units.titled("units") and price.titled("price") and (total.titled("revenue") or total.says(VAGUE_MONEY))):
        return "none"
    # Rounded list prices leave the totals a little to either side.
    if (under and np.median(shares) > 0.45) or ((np.abs(shares - 1) < 0.15).all() and np.median(shares) < 1.01):
        return "under"
    # Tax or delivery is on every row, so a total that is only at times higher is left unexplained.
    over = ((shares > 1.001).mean() > 0.9 or total.says(LISTED)) and 0.9 < np.median(shares) < 3
    return "over" if over and ((shares < 3).mean() > 0.9 or total.says(LISTED)) else "none"


def _running_sums(columns: list[Column], products: Ints) -> Iterator[tuple[Column, Column]]:
    order = np.argsort(products, kind="stable")
    for rows, same in ((order, np.diff(products[order]) == 0), (np.sort(order), np.ones(len(order), bool)[1:])):
        rising = [
            each
            for each in columns
            if same.sum() >= LEAST_ROWS and (np.diff(each.numbers[rows])[same] > 0).mean() > 0.5
        ]
        for whole, part in itertools.product(rising, columns):
            steps, parts = np.diff(whole.numbers[rows])[same], part.numbers[rows][1:][same]
            if whole is not part and np.isclose(steps, parts).mean() > 0.8 and np.nanstd(parts) > 0:
                yield whole, part
