"""Intervals for a typical ratio, from bounds on each of several independent ratios.

The low end comes from the lower bounds and the high end from the upper ones, so it holds whatever is unseen.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from math import exp, inf, log, sqrt

ALPHA = 0.05
FEWEST = 6  # five values all fall on one side of their median one time in 16, which is more than 5%
_MAX_EXPONENT = 700  # exp overflows a little above this


def middle(ratios: Iterable[float]) -> float:
    """The median. That of two is their geometric mean, so that inverting the ratios inverts their median."""
    ordered = sorted(ratios)
    low = ordered[(len(ordered) - 1) // 2]
    high = ordered[len(ordered) // 2]
    return low if low == high else sqrt(low * high)


def interval(lows: Sequence[float], highs: Sequence[float], alpha: float) -> tuple[float, float]:
    """The sign test's interval. A small alpha makes it wide or unbounded, so Student's interval narrows it."""
    n = len(lows)
    if n < FEWEST:
        return 0, inf
    lows = sorted(lows)
    highs = sorted(highs)
    rank_95 = sign_rank(n, ALPHA)
    low_95 = lows[rank_95]
    high_95 = highs[-1 - rank_95]
    if sign_rank(n, alpha) == rank_95:
        return low_95, high_95

    # If the sign test gives an interval at alpha/2, the two intervals share alpha and are intersected.
    rank = sign_rank(n, alpha / 2)
    is_shared = rank >= 0
    student_alpha = alpha / 2 if is_shared else alpha
    # Student's law is an assumption, so its interval is widened to hold the exact 95% interval.
    low = min(_student(lows, student_alpha, side=-1), low_95) if lows[0] > 0 else 0
    high = max(_student(highs, student_alpha, side=1), high_95) if highs[-1] < inf else inf
    if is_shared:
        return max(low, lows[rank]), min(high, highs[-1 - rank])
    return low, high


def _student(ratios: Sequence[float], alpha: float, side: int) -> float:
    """One end of Student's interval for the logarithms: exp(mean ± t s/√n)."""
    from scipy.special import stdtrit

    n = len(ratios)
    logs = [log(ratio) for ratio in ratios]
    mean = sum(logs) / n
    variance = sum((value - mean) ** 2 for value in logs) / (n - 1)
    t = -float(stdtrit(n - 1, alpha / 2))
    return exp(min(mean + side * t * sqrt(variance / n), _MAX_EXPONENT))


@cache
def sign_rank(n: int, alpha: float) -> int:
    """The largest k for which k or fewer heads in n tosses have a chance of at most alpha/2; -1 if there is none."""
    k = -1
    ways = 1  # to get exactly k + 1 heads
    total = 1  # to get at most k + 1
    outcomes = 2**n
    while total / outcomes <= alpha / 2:
        k += 1
        ways = ways * (n - k) // (k + 1)
        total += ways
    return k
