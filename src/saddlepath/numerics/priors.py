"""Prior densities, given by their mean and standard deviation as in Dynare."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from saddlepath.errors import InputError

# Dynare's inv_gamma2_pdf is the usual inverse gamma. Under inverse-gamma, the square has that law.
FAMILIES = ("normal", "beta", "gamma", "inverse-gamma", "uniform", "inverse-gamma-2", "weibull")
_SUPPORTS = {"normal": (-math.inf, math.inf), "beta": (0.0, 1.0)}


class Prior(NamedTuple):
    family: str
    mean: float
    sd: float
    # The support.
    low: float
    high: float
    # The family's own two parameters, and the log of the density's constant.
    a: float
    b: float
    constant: float

    def log_density(self, x: float) -> float:
        family, _, _, low, high, a, b, constant = self
        if family == "uniform":
            return constant if low <= x <= high else -math.inf
        if not low < x < high:
            return -math.inf
        if family == "normal":
            return constant - (x - a) * (x - a) / (2 * b * b)
        log = math.log(z := x - low)
        if family == "beta":
            return constant + (a - 1) * log + (b - 1) * math.log(high - x)
        if family == "gamma":
            return constant + (a - 1) * log - z / b
        if family == "inverse-gamma":
            return constant - (2 * a + 1) * log - b / z / z
        if family == "inverse-gamma-2":
            return constant - (a + 1) * log - b / z
        return constant + (a - 1) * log - math.exp(min(a * (log - math.log(b)), 700))


def uniform(low: float, high: float) -> Prior:
    if not -math.inf < low < high < math.inf:
        raise InputError("a uniform prior needs two finite ends.", remedy="Give the lower first.")
    sd = (high - low) / math.sqrt(12)
    return Prior("uniform", (low + high) / 2, sd, low, high, low, high, -math.log(high - low))


def prior_with(
    family: str, mean: float, sd: float, low: float | None = None, high: float | None = None
) -> Prior:
    """`low` and `high` move the support: a beta is stretched to them, and the others shifted."""
    if not (sd > 0 and math.isfinite(mean)) or (math.isinf(sd) and "inverse" not in family):
        raise InputError(
            f"this {family} prior has mean {mean:g} and standard deviation {sd:g}.",
            remedy="Give a finite mean, and a positive and finite standard deviation.",
        )
    if family == "uniform":
        return uniform(mean - math.sqrt(3) * sd, mean + math.sqrt(3) * sd)
    usual = _SUPPORTS.get(family, (0.0, math.inf))
    low, high = usual[0] if low is None else low, usual[1] if high is None else high
    if not low < mean < high:
        raise InputError(
            f"this {family} prior lies between {low:g} and {high:g}, and its mean is {mean:g}.",
            remedy="Change the mean, or choose another prior.",
        )
    if family == "beta" and sd >= (most := math.sqrt((mean - low) * (high - mean))):
        raise InputError(
            f"no beta prior has mean {mean:g} and standard deviation {sd:g}.",
            remedy=f"Give a standard deviation below {most:.4g}.",
        )
    if family == "normal":
        shape = mean, sd, -math.log(sd * math.sqrt(2 * math.pi))
    else:
        shape = _shape(family, mean - low, sd, high - low)
    return Prior(family, mean, sd, low, high, *shape)


def _shape(family: str, mean: float, sd: float, width: float) -> tuple[float, float, float]:
    lgamma, log, spread = math.lgamma, math.log, math.log1p((sd / mean) ** 2)
    if family == "beta":
        total = mean * (width - mean) / sd**2 - 1
        a, b = total * mean / width, total * (1 - mean / width)
        return a, b, lgamma(total) - lgamma(a) - lgamma(b) - (total - 1) * log(width)
    if family == "gamma":
        a, b = (mean / sd) ** 2, sd**2 / mean
        return a, b, -lgamma(a) - a * log(b)
    if family == "inverse-gamma-2":
        a = 2 + (mean / sd) ** 2
        return a, mean * (a - 1), a * log(mean * (a - 1)) - lgamma(a)
    if family == "weibull":
        a = _falling_root(lambda k: lgamma(1 + 2 / k) - 2 * lgamma(1 + 1 / k) - spread)
        b = mean / math.gamma(1 + 1 / a)
        return a, b, log(a) - a * log(b)
    # The second moment is b/(a - 1), and the mean is √b Γ(a - ½)/Γ(a).
    a = 1.0
    if math.isfinite(sd):
        a += _falling_root(lambda k: 2 * (lgamma(k + 1) - lgamma(k + 0.5)) - log(k) - spread)
    b = (mean * math.exp(lgamma(a) - lgamma(a - 0.5))) ** 2
    return a, b, log(2) + a * log(b) - lgamma(a)


def _falling_root(function: Callable[[float], float]) -> float:
    """By bisection in logs, since importing SciPy's would slow the opening of every such model."""
    low, high = 1e-30, 1e6
    for _ in range(64):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if function(middle) > 0 else (low, middle)
    return low
