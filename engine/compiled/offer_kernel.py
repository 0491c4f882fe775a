"""`Response.best` for sixteen states at once, for use inside other kernels.

The caller fills a flat table that has `ROWS` numbers for each product.
"""

from numba import njit

from engine.compiled.lanes import any_above, exp, greater, if_above, lesser, load, log, magnitude, spread, store
from engine.compiled.loading import INNER, WIDTH
from engine.model.arrays import Floats

# `Response.kind`
LINEAR, LOG, POWER = range(3)
# The caller gives APPEAL and VALUE, the unit value, and reads the next three. GAIN, in the first product's rows, is a
# guess and then the answer.
APPEAL, VALUE, PRICE, SHARE, STEEPNESS, GAIN = range(0, 6 * WIDTH, WIDTH)
_SENSITIVITY, _UNIT, _MARGIN, _LOG_PRICE, ROWS = range(6 * WIDTH, 11 * WIDTH, WIDTH)
_OFF_SALE, _MOST_STEPS = -1e7, 200


@njit(**INNER)
def set_sensitivity(kind: int, exponent: float, table: Floats, product: int, given: Floats, at: int) -> None:
    """To the lanes of `given` from `at`."""
    beta, row = load(given, at), product * ROWS
    store(table, row + _SENSITIVITY, beta)
    if kind == POWER:
        store(table, row + _UNIT, exp(log(beta * exponent) * (-1 / exponent)))
    else:
        store(table, row + _UNIT, 1.0 / beta if kind == LINEAR else beta / (beta - 1.0))
    store(table, row + _MARGIN, 1.0 / beta)
    store(table, row + STEEPNESS, beta)


@njit(**INNER)
def _price_curved(kind: int, exponent: float, table: Floats, row: int) -> None:
    """For the log and power responses: turns the floor in PRICE into the price, and leaves its utility in SHARE."""
    floor, unit = load(table, row + PRICE), load(table, row + _UNIT)
    if kind == LOG:
        beta, price = load(table, row + _SENSITIVITY), greater(floor, 1e-100) * unit
        margin, disutility, steepness = price / beta, beta * log(price), beta * unit / price
    else:
        # Solves z − z^(1−γ) = floor / unit for ln z, from the last answer.
        target, log_z, power = floor / unit, load(table, row + _LOG_PRICE), 1 - exponent
        z = bent = step = spread(0.0)
        for _ in range(_MOST_STEPS):
            z, bent = exp(log_z), exp(log_z * power)
            step = lesser(greater((target + bent - z) / greater(z - bent * power, 1e-100), -1.0), 1.0)
            log_z = log_z + step
            if not any_above(magnitude(step), 2e-6):
                break
        store(table, row + _LOG_PRICE, log_z)
        z, bent = z + z * step * (1.0 + 0.5 * step), bent + bent * step * power * (1.0 + 0.5 * power * step)
        price, margin, disutility = z * unit, bent * unit, z / (bent * exponent)
        steepness = z / (margin * (z - bent * power))
    store(table, row + PRICE, price)
    store(table, row + _MARGIN, margin)
    store(table, row + STEEPNESS, steepness)
    store(table, row + SHARE, load(table, row + APPEAL) - disutility)


@njit(forceinline=True, **INNER)
def best_offer(kind: int, exponent: float, table: Floats, products: int, tolerance: float) -> None:
    """Newton's method on the gain, until its step is under `tolerance` in utility. The error is that squared."""
    gain, nothing = greater(load(table, GAIN), 0.0), spread(0.0)
    low, high, step, scale = nothing, spread(1e300), nothing, nothing
    for _ in range(_MOST_STEPS):
        peak, idle = nothing, spread(1.0)
        for row in range(0, products * ROWS, ROWS):
            floor = load(table, row + VALUE) + gain
            if kind == LINEAR:
                price = floor + load(table, row + _UNIT)
                store(table, row + PRICE, price)
                store(table, row + SHARE, load(table, row + APPEAL) - load(table, row + _SENSITIVITY) * price)
            else:
                store(table, row + PRICE, floor)
                _price_curved(kind, exponent, table, row)
            peak = greater(load(table, row + SHARE), peak)
        if any_above(peak, 100.0):
            idle = exp(nothing - peak)
        else:
            peak = nothing
        weights = margins = steepness = nothing
        for row in range(0, products * ROWS, ROWS):
            weight = if_above(load(table, row + APPEAL), _OFF_SALE, exp(load(table, row + SHARE) - peak), 0.0)
            store(table, row + SHARE, weight)
            weights, margins = weights + weight, margins + weight * load(table, row + _MARGIN)
            steepness = steepness + weight * load(table, row + STEEPNESS)
        scale = 1.0 / (idle + weights)
        step = (margins - gain * idle) * scale
        if not any_above(magnitude(step) * steepness, weights * tolerance):
            # To first order, the step changes the shares' denominator by this.
            scale = scale + scale * scale * step * steepness
            break
        # The gain that these prices would bring is never above the best.
        low, high = greater(gain + step, low), if_above(0.0, step, gain, high)
        if any_above(step * steepness, weights * 0.3):
            # Far below the root, steps on the logarithm are longer.
            near = greater(gain, 0.01 * step) + 1e-200
            far = gain + (peak + log(margins / near + 1e-200)) / (weights / (margins + 1e-200) + 1.0 / near)
            gain = if_above(step * steepness, weights * 0.3, greater(lesser(far, 0.5 * (low + high)), low), low)
        else:
            gain = low
    store(table, GAIN, gain + step)
    for row in range(0, products * ROWS, ROWS):
        moved = step * load(table, row + STEEPNESS)
        store(table, row + PRICE, load(table, row + PRICE) + moved * load(table, row + _MARGIN))
        store(table, row + SHARE, load(table, row + SHARE) * scale * (1.0 - moved))
