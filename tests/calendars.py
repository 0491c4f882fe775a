"""Random cases under mixed rules, and their optimum by trying every calendar. It shares no code with the engine.

Demand is certain here, so the cases have ten thousand million customers in all, or nearly.
"""

import itertools
import math

import numpy as np

_MOST_TRIED = 150_000
_STEPS = 4


def allowed_paths(data, product):
    """Every list of prices, one a period, that keeps the product's own rules. Off sale, the price stays put."""
    periods, rules = data["horizon"]["periods"], data.get("rules", {})
    reviews = rules.get("review_periods", range(1, periods + 1, rules.get("review_every", 1)))
    first, last = product.get("launch", 1), product.get("last_period", periods)

    def extend(path, price, changes, held):
        period = first + len(path)
        if period > last:
            yield [path[0]] * (first - 1) + path + [price] * (periods - last)
            return
        for new in product["price_points"]:
            if price is None:
                yield from extend([new], new, 0, 1)
            elif new == price:
                yield from extend([*path, new], new, changes, held + 1)
            elif (
                period in reviews
                and period >= product.get("hold_until", 1)
                and changes < product.get("max_changes", math.inf)
                and held >= product.get("min_periods_between", 0)
                and product.get("min_step", 0) <= 100 * abs(new / price - 1) <= product.get("max_step", math.inf)
                and not (product.get("never_raise") and new > price)
            ):
                yield from extend([*path, new], new, changes + 1, 1)

    return extend([], product.get("current_price"), 0, math.inf)


def _orders(product):
    if "stock" in product:
        return [product["stock"]]
    pack = product["pack_size"]
    return [
        0,
        *(units for units in range(pack, product["max_order"] + 1, pack) if units >= product.get("min_order", 0)),
    ]


def play(data, prices, stock):
    """Profit and whether the gap and the targets are kept. Prices are (products, periods, tries)."""
    products, market, rules = data["products"], data["market"], data.get("rules", {})
    periods = data["horizon"]["periods"]

    def column(key, default=0):
        return np.array([each.get(key, default) for each in products], dtype=float)[:, None]

    start, slope = (np.array([[each["appeal"][key]] for each in products]) for key in ("start", "slope"))
    left, received = stock.astype(float), stock.astype(float)
    profit = -(column("cost") * stock).sum(axis=0)
    kept = -profit <= rules.get("budget", math.inf) + sum(each["cost"] * each.get("stock", 0) for each in products)
    for period in range(1, periods + 1):
        selling, price = (
            (column("launch", 1) <= period) & (period <= column("last_period", periods)),
            prices[:, period - 1],
        )
        arriving = np.array(
            [[sum(lot["units"] for lot in each.get("deliveries", ()) if lot["period"] == period)] for each in products]
        )
        left, received, profit = left + arriving, received + arriving, profit - (column("cost") * arriving).sum()
        shown = selling & (left > 1e-3)
        kept &= ~(shown[1:] & shown[:-1] & (price[1:] < price[:-1] + rules.get("price_gap", -math.inf))).any(axis=0)
        holding = column("holding_cost") * (period <= column("last_period", periods))
        for step in range(_STEPS):
            weights = selling * np.exp(
                start + slope * (period - 1 + (step + 0.5) / _STEPS) - market["price_sensitivity"] * price
            )
            time = np.full(len(profit), 1 / _STEPS)
            while time.any():
                offered = weights * (left > 1e-3)
                rates = market["arrivals"] * offered / (1 + offered.sum(axis=0))
                lasts = np.minimum(time, np.where(rates > 0, left / np.maximum(rates, 1e-200), np.inf).min(axis=0))
                sold = rates * lasts
                profit += (sold * price - holding * (left - sold / 2) * lasts).sum(axis=0)
                left, time = np.maximum(left - sold, 0), time - lasts
        for at, product in enumerate(products):
            if (clear := product.get("clear")) and clear["by"] == period:
                kept &= received[at] - left[at] >= received[at] * clear["percent"] / 100 - 1
    return profit + (column("salvage") * left).sum(axis=0), kept


def optimum(data):
    """The best profit, and the best at fixed prices. Each is None where nothing keeps the rules."""
    paths = [np.array(list(allowed_paths(data, each)), dtype=float) for each in data["products"]]
    orders = [np.array(_orders(each)) for each in data["products"]]
    tries = np.indices([len(each) for each in (*paths, *orders)]).reshape(2, len(paths), -1)
    prices = np.array([each[which].T for each, which in zip(paths, tries[0], strict=True)])
    profit, kept = play(data, prices, np.array([each[which] for each, which in zip(orders, tries[1], strict=True)]))
    fixed = kept & (prices == prices[:, :1]).all(axis=(0, 1))
    return tuple(float(profit[which].max()) if which.any() else None for which in (kept, fixed))


def random_case(seed, most_tried=_MOST_TRIED):
    """Two to five products, with as many calendars as can be tried."""
    random = np.random.default_rng(seed)
    count = 2 + seed % 4
    while True:
        data = _drawn(random, count)
        sizes = (
            len(list(itertools.islice(allowed_paths(data, each), most_tried // 8))) * len(_orders(each))
            for each in data["products"]
        )
        if most_tried / 30 < math.prod(sizes) <= most_tried:
            return data


def _drawn(random, count):
    periods = int(random.integers(3, 11))
    arrivals, products, rules = 9e9 / periods, [], {}

    def maybe(chance, table, key, value):
        if random.random() < chance:
            table[key] = value

    def between(low, high):
        return int(random.integers(low, high + 1))

    for at in range(count):
        usual, step = 300 + 70 * at, int(random.choice([25, 40, 70]))
        points = (usual - 1 + step * (np.arange(size := between(3, 7)) - size // 2)).tolist()
        slope = float(random.uniform(0.3, 1.8) * (2 * at / (count - 1) - 1) / periods)
        appeal = {"start": 0.008 * usual - 1.2 - slope * periods / 2 + random.uniform(-0.5, 0.5), "slope": slope}
        product = {"name": f"P{at + 1}", "cost": 0.5 * usual, "salvage": usual * random.uniform(0.05, 0.4)}
        product |= {"appeal": appeal, "price_points": points}
        units = int(arrivals * periods * 0.3 / (1 + 0.3 * count) * random.uniform(0.4, 1.5))
        if random.random() < 0.75:
            product["stock"] = product["on_hand"] = units
        else:
            product |= {"pack_size": units // 2, "max_order": 2 * units}
            maybe(0.3, product, "min_order", units - 2)
        maybe(0.3 * (at == count - 1), product, "launch", between(2, periods - 1))
        maybe(0.4 * ("launch" not in product), product, "current_price", points[between(size // 2, size - 1)])
        maybe(0.5, product, "never_raise", True)
        maybe(0.6, product, "max_changes", between(0, 3))
        maybe(0.25, product, "min_step", between(5, 15) + 0.01)
        maybe(0.25, product, "max_step", between(16, 30) + 0.01)
        maybe(0.3, product, "min_periods_between", between(2, 3))
        maybe(0.3, product, "hold_until", between(2, periods))
        maybe(0.2 * (at == 0), product, "last_period", between(2, periods))
        maybe(0.2, product, "holding_cost", float(random.uniform(1, 8)))
        first, last = product.get("launch", 1), product.get("last_period", periods)
        maybe(0.15 * ("stock" in product), product, "deliveries", [{"period": between(1, last), "units": units // 3}])
        maybe(0.2, product, "clear", {"by": between((first + last + 1) // 2, last), "percent": between(50, 100)})
        products.append(product)
    maybe(0.4, rules, "price_gap", between(0, 70))
    maybe(0.3, rules, "review_every", between(2, periods))
    reviews = sorted({between(1, periods) for _ in range(3)})
    maybe(0.3 * ("review_every" not in rules), rules, "review_periods", reviews)
    spend = sum(each["cost"] * each.get("max_order", 0) for each in products)
    maybe(0.5 * bool(spend), rules, "budget", spend * random.uniform(0.2, 0.6))
    market = {"arrivals": arrivals, "price_sensitivity": 0.008}
    return {"horizon": {"unit": "week", "periods": periods}, "market": market, "rules": rules, "products": products}
