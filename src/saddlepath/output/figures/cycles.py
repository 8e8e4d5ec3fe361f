"""Figures of business cycles: series, trends, correlations, VAR responses and spectra."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.data.cycle_tables import Cycle
from saddlepath.data.facts import COVERAGE
from saddlepath.data.periods import PERIODS_A_YEAR
from saddlepath.data.spectrum import FREQUENCIES
from saddlepath.output.figures.panel import (
    DASHED,
    GREY,
    INK,
    RED,
    Kinds,
    Panel,
    picked,
)
from saddlepath.output.figures.paths import Names
from saddlepath.output.language import Language
from saddlepath.simulation.units import LOG

if TYPE_CHECKING:
    from saddlepath.data.dataset import Dataset
    from saddlepath.data.solow import SolowResidual
    from saddlepath.estimation.comparison import Comparison
    from saddlepath.simulation.model_moments import ModelMoments

_ANGLES = {0.0: "0", np.pi / 4: "π/4", np.pi / 2: "π/2", 3 * np.pi / 4: "3π/4", np.pi: "π"}


def _years(periods: Sequence[str], frequency: str) -> np.ndarray:
    """Periods are consecutive, and written 1996, 1996Q1 or 1996-01."""
    year, _, within = periods[0].replace("Q", "-").partition("-")
    return int(year) + (int(within or 1) - 1 + np.arange(len(periods))) / PERIODS_A_YEAR[frequency]


def _rows(known: Sequence[str], names: Names) -> Iterator[tuple[int, str]]:
    return ((known.index(name), name) for name in picked(names, known))


def _unit(facts: Cycle, i: int, say: Language) -> tuple[float, str]:
    return (100, "%") if facts.logs[i] else (1, say("data's units"))


def observed(data: Dataset, say: Language, names: Names = None) -> list[Panel]:
    panels = []
    for i, name in _rows(data.names, names):
        panels.append(Panel(name, say("Year"), say("Level, as in the data"), whole_x=True))
        panels[-1].line(_years(data.periods, data.frequency), data.values[i], width=1.2)
    return panels


def trends(facts: Cycle, say: Language, names: Names = None) -> list[Panel]:
    """Each series with its trend, and then its cycle."""
    years, panels = _years(facts.periods, facts.data.frequency), []
    for i, name in _rows(facts.names, names):
        level = say("Logarithm") if facts.logs[i] else say("Level, as in the data")
        whole = Panel(say("{name} and its trend", name=name), say("Year"), level, whole_x=True)
        whole.line(years, facts.observed[i], say("Data"), colour=INK, width=1.1)
        whole.line(years, facts.trend[i], say("Trend"), colour=RED, dash=DASHED, width=1.3)
        scale, unit = _unit(facts, i, say)
        labels = say("Cycle of {name}", name=name), say("Year"), say("Cycle, {unit}", unit=unit)
        panels += [whole, Panel(*labels, zero=True, whole_x=True)]
        panels[-1].line(years, scale * facts.cycle[i], colour=INK, width=1.1)
    return panels


def _sides(
    panel: Panel, result: Any, x: Any, part: str, row: int, scale: float, say: Language
) -> None:
    """One `part` of the data's facts; and for a comparison, the model's with its band."""

    def of(side: Any) -> np.ndarray:
        return scale * attrgetter(part)(side)[row]

    if both := _data(result) is not result:
        label = say("{share:.0%} of the model's samples", share=COVERAGE)
        panel.band(x, of(result.lower), of(result.upper), label)
        panel.line(x, of(result.model), say("Model"), dash=DASHED)
    panel.line(x, of(_data(result)), say("Data") * both, colour=INK, dots=len(x) < 12)


def _data(result: Any) -> Cycle:
    return result if isinstance(result, Cycle) else result.data


def var_responses(result: Cycle | Comparison, say: Language, names: Names = None) -> list[Panel]:
    facts, panels = _data(result), []
    x = np.arange(facts.var_irf.shape[-1])
    units = {"annual": say("Years"), "quarterly": say("Quarters"), "monthly": say("Months")}
    x_label = say("{periods} after the shock", periods=units[facts.data.frequency])
    for i, name in _rows(facts.names, names):
        scale, unit = _unit(facts, i, say)
        title = say("{name} after a shock to {output}", name=name, output=facts.output)
        y_label = say("Response, {unit}", unit=unit)
        panels.append(panel := Panel(title, x_label, y_label, zero=True, whole_x=True))
        if result is facts:
            label = say("{share:.0%} bootstrap band", share=COVERAGE)
            panel.band(x, scale * facts.var_band[0, i], scale * facts.var_band[1, i], label, GREY)
        _sides(panel, result, x, "var_irf", i, scale, say)
    return panels


def _spectrum_panel(name: str, unit: str, say: Language) -> Panel:
    labels = say("Frequency, radians a period"), say("Density, ({unit})²", unit=unit)
    return Panel(say("Spectrum of {name}", name=name), *labels, zero=True, ticks=_ANGLES)


def spectra(result: Cycle | Comparison, say: Language, names: Names = None) -> list[Panel]:
    facts, panels = _data(result), []
    for i, name in _rows(facts.names, names):
        scale, unit = _unit(facts, i, say)
        panels.append(panel := _spectrum_panel(name, unit, say))
        _sides(panel, result, FREQUENCIES, "spectrum", i, scale**2, say)
    return panels


def _correlation_panel(name: str, output: str, say: Language) -> Panel:
    title = say("{name} at t + j, {output} at t", name=name, output=output)
    return Panel(title, say("Lead j, in periods"), say("Correlation"), zero=True, whole_x=True)


def correlations(result: Cycle | Comparison, say: Language, names: Names = None) -> list[Panel]:
    facts, panels = _data(result), []
    for i, name in _rows(facts.names, names):
        panels.append(panel := _correlation_panel(name, facts.output, say))
        _sides(panel, result, facts.moments.shifts, "moments.corr", i, 1, say)
    return panels


def model_correlations(result: ModelMoments, say: Language, names: Names = None) -> list[Panel]:
    moments, panels = result.population, []
    for name in picked(names, result.names, result.shown):
        panels.append(_correlation_panel(name, moments.output, say))
        panels[-1].line(moments.shifts, moments.corr[result.names.index(name)], dots=True)
    return panels


def model_spectra(result: ModelMoments, say: Language, names: Names = None) -> list[Panel]:
    density, panels = result.spectrum(FREQUENCIES), []
    for name in picked(names, result.names, result.shown):
        scale, unit = (100, "%") if result.units[name] == LOG else (1, say("level"))
        panels.append(_spectrum_panel(name, unit, say))
        panels[-1].line(FREQUENCIES, scale**2 * density[result.names.index(name)])
    return panels


def residual(result: SolowResidual, say: Language) -> list[Panel]:
    years = _years(result.periods, result.frequency)
    whole = Panel(say("Solow residual"), say("Year"), say("Logarithm"), whole_x=True)
    whole.line(years, result.residual, say("Data"), colour=INK, width=1.1)
    whole.line(years, result.residual - result.z, say("Trend"), colour=RED, dash=DASHED)
    gap = Panel(say("Less its trend"), say("Year"), say("Deviation, %"), zero=True, whole_x=True)
    gap.line(years, 100 * result.z, colour=INK, width=1.1)
    return [whole, gap]


def of_data(_: Any) -> Kinds:
    return {"series": observed}


def of_cycle(_: Any) -> Kinds:
    return {"trend": trends, "var": var_responses, "spectrum": spectra, "correlation": correlations}


def of_comparison(_: Any) -> Kinds:
    return {"var": var_responses, "spectrum": spectra, "correlation": correlations}


def of_moments(_: Any) -> Kinds:
    return {"spectrum": model_spectra, "correlation": model_correlations}


def of_residual(_: Any) -> Kinds:
    return {"trend": residual}
