"""Many plain decimal numbers at once, each as exactly the float that `float` would give.

NumPy and Python read a float several times more slowly than an integer. So the digits are read as
an integer m, the point and the exponent give a power e, and m × 10^e is rounded here.
"""

import math
from contextlib import suppress
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Floats, Integers

# Below this length, calling `float` for each cell is faster.
SHORT_BYTES = 1 << 10

# The bytes other than digits are symbols, of these kinds.
_OTHER, _END, _SIGN, _POINT, _E, _EXPONENT_SIGN = range(6)
_KINDS = np.zeros(256, np.uint8)
_KINDS[list(b"\n+-.eE")] = _END, _SIGN, _SIGN, _POINT, _E, _E

# The grammar, by a symbol's kind, the next one's kind, and whether digits stand between them.
_MAY_FOLLOW = np.zeros((6, 6, 2), bool)
_MAY_FOLLOW[_END, _SIGN, 0] = True
_MAY_FOLLOW[_E, _EXPONENT_SIGN, 0] = True
_MAY_FOLLOW[[_END, _SIGN], _POINT] = True
_MAY_FOLLOW[_POINT, [_E, _END]] = True
_MAY_FOLLOW[[_END, _SIGN], _E, 1] = True
_MAY_FOLLOW[[_END, _SIGN, _E, _EXPONENT_SIGN], _END, 1] = True

_E_AS_END = bytes.maketrans(b"eE", b"\n\n")

# Integers below this have been read in full: NumPy stops at 2^64 - 1.
_MOST_DIGITS = np.uint64(10**19)
# With such digits, any power beyond this gives zero or infinity.
_LARGEST_POWER = 350
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])


def parse_decimals(batch: bytes) -> Floats | None:
    """The cells of a batch, or None unless each is spelled like `12`, `-.5`, `1.5E+3` or `inf`."""
    # No other cell becomes a number by this, because the sign can only stand at the start.
    text = batch.lower().replace(b"inf\n", b"+1e999\n") if b"f" in batch else batch
    if len(text) >= SHORT_BYTES:
        return _parse_at_once(text)
    if text.translate(None, b"0123456789\n+-.eE"):
        return None
    with suppress(ValueError):
        return np.array(list(map(float, text.split(b"\n")[:-1])))
    return None


def _parse_at_once(text: bytes) -> Floats | None:
    codes = np.frombuffer(b"\n" + text, np.uint8)
    places = np.flatnonzero(codes - np.uint8(ord("0")) > 9)  # Smaller codes wrap around.
    symbols = codes.take(places)
    kinds = _KINDS.take(symbols)
    kinds[1:][(kinds[1:] == _SIGN) & (kinds[:-1] == _E)] = _EXPONENT_SIGN
    # The number of digits between each symbol and the next.
    digits = np.diff(places) - 1
    has_digits = digits > 0
    if not _MAY_FOLLOW.take(kinds[:-1] * 12 + kinds[1:] * 2 + has_digits).all():
        return None
    if ((kinds[1:-1] == _POINT) & ~has_digits[:-1] & ~has_digits[1:]).any():
        return None

    integers = np.fromstring(text.translate(_E_AS_END, b"+-."), np.uint64, sep="\n")
    if (kinds == _END).all() and integers.max() < 2**53:
        return integers.astype(np.float64)
    # Integer i stands between the symbols bounds[i] and bounds[i + 1].
    bounds = np.flatnonzero((kinds == _END) | (kinds == _E))
    is_negative = symbols[1:].take(bounds[:-1]) == ord("-")
    last = bounds[1:] - 1
    powers = -digits.take(last) * (kinds.take(last) == _POINT)
    if b"e" in text or b"E" in text:
        is_exponent = kinds.take(bounds[:-1]) == _E
        at = np.flatnonzero(is_exponent)
        # No run of decimals makes up for an exponent that is cut to this.
        exponents = np.minimum(integers[at], np.uint64(2**62)).astype(np.int64)
        powers[at - 1] += np.where(is_negative[at], -exponents, exponents)
        cells = np.flatnonzero(~is_exponent)
        integers = integers[cells]
        powers = powers[cells]
        is_negative = is_negative[cells]

    values, is_sure = _scale(integers, powers)
    if b"-" in text:
        values *= 1.0 - 2.0 * is_negative
    if not is_sure.all():
        spelled = text.split()
        unsure = np.flatnonzero(~is_sure)
        values[unsure] = [float(spelled[index]) for index in unsure.tolist()]
    return values


def _scale(integers: NDArray[np.uint64], powers: Integers) -> tuple[Floats, NDArray[np.bool_]]:
    """integers × 10^powers, and where that is certain to be the nearest float."""
    if integers.max() < 2**53 and -len(_EXACT_POWERS) < powers.min() <= powers.max() <= 0:
        # Both are exact as floats, so the division is the only rounding.
        return integers / _EXACT_POWERS.take(-powers), np.ones(len(powers), bool)

    # Each factor is a sum of two floats, so the product is known to about 100 bits.
    is_whole = integers < _MOST_DIGITS
    integers = np.minimum(integers, _MOST_DIGITS)
    high = integers.astype(np.float64)
    low = (integers - high.astype(np.uint64)).view(np.int64).astype(np.float64)
    index = np.clip(powers, -_LARGEST_POWER, _LARGEST_POWER) + _LARGEST_POWER
    ten_high, ten_low, shift = _powers_of_ten().take(index, axis=1)
    product = high * ten_high
    rest = _product_error(high, ten_high, product) + (high * ten_low + low * ten_high)
    # The rounding is certain if it is the same at both ends of an interval around the product.
    margin = product * 2.0**-90
    rounded = product + (rest + margin)
    is_sure = is_whole & (rounded == product + (rest - margin))
    with np.errstate(over="ignore", under="ignore"):
        values = np.ldexp(rounded, shift.astype(np.int32))
    # A subnormal result has been rounded twice.
    return values, is_sure & ((values > np.finfo(np.float64).tiny) | (rounded == 0))


def _product_error(a: Floats, b: Floats, product: Floats) -> Floats:
    """a × b − product, exactly, by Dekker's method: products of half floats are not rounded."""
    a_high = _upper_half(a)
    a_low = a - a_high
    b_high = _upper_half(b)
    b_low = b - b_high
    return a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low


def _upper_half(values: Floats) -> Floats:
    spread = values * (2.0**27 + 1)
    return spread - (spread - values)


@cache
def _powers_of_ten() -> Floats:
    """Rows high, low and shift, such that each power is (high + low) × 2^shift to 106 bits."""
    rows = []
    for power in range(-_LARGEST_POWER, _LARGEST_POWER + 1):
        shift = int(power * math.log2(10)) - 128
        numerator = 10 ** max(power, 0) << max(-shift, 0)
        scaled = numerator // (10 ** max(-power, 0) << max(shift, 0))
        rows.append((float(scaled), float(scaled - int(float(scaled))), shift))
    return np.array(rows).T.copy()
