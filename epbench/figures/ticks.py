"""Ticks in plain type. Matplotlib sets its own as mathematics, which takes most of the time of a figure."""

from math import ceil, floor, log10

from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

# The ticks within a decade, from the sparsest choice to the densest.
MANTISSAS = ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7))
WIDE_RATIO = 30  # if the ends of an axis have a larger ratio, two ticks are enough
DECIMALS_FROM, DECIMALS_TO = 1e-3, 1e4  # an axis within these has no powers of ten in its labels
SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def set_log_ticks(axis: Axis, most: int) -> None:
    """A few fixed ticks, for a logarithmic axis whose limits are set."""
    low, high = axis.get_view_interval()
    ticks = _round_values(low, high)
    stride = max(ceil(len(ticks) / most), 1)
    first = ticks.index(1) % stride if 1 in ticks else 0  # so that the tick at 1 stays
    axis.set_minor_locator(NullLocator())
    axis.set_major_locator(FixedLocator(ticks[first::stride]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: log_label(value, low, high)))


def _round_values(low: float, high: float) -> list[float]:
    """The sparsest choice that has enough values between `low` and `high`."""
    powers = range(floor(log10(low)), ceil(log10(high)) + 1)
    enough = 2 if high > WIDE_RATIO * low else 3
    for mantissas in MANTISSAS:
        candidates = [mantissa * 10.0**power for power in powers for mantissa in mantissas]
        values = [value for value in candidates if low <= value <= high]
        if len(values) >= enough:
            break
    return values


def log_label(value: float, low: float, high: float) -> str:
    """Such as 0.3, 10⁻⁵ or 3·10⁴, on an axis from `low` to `high`."""
    if low > DECIMALS_FROM and high < DECIMALS_TO:
        return f"{value:g}"
    mantissa, exponent = f"{value:.1e}".split("e")
    power = "10" + str(int(exponent)).translate(SUPERSCRIPT)
    if float(mantissa) == 1:
        return power
    return f"{float(mantissa):g}·{power}"


def set_decimal_labels(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}".replace("-", "−")))
