"""Fitted laws against the Kaplan–Meier estimate, on Weibull paper, where a Weibull law is a straight line."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from rpgt.documents.fonts import SERIF, text_options

Curves = Mapping[str, tuple[np.ndarray, np.ndarray]]  # times and cumulative hazards; the records come first
_CHANCES = np.array([1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99, 0.9999])


def probability_plot(clocks: Mapping[str, Curves], unit: str = "") -> Figure:
    figure = Figure((5.2, 3.5 * len(clocks)), layout="constrained")
    for ax, (clock, curves) in zip(figure.subplots(len(clocks), squeeze=False)[:, 0], clocks.items()):
        (title, (times, hazards)), *laws = curves.items()
        ax.loglog(times, hazards, "o", color="black", markerfacecolor="white", markersize=4, label=title, zorder=3)
        for (title, line), style, colour in zip(laws, ("-", "--", ":"), ("black", "#0072b2", "#d55e00")):
            ax.plot(*line, style, color=colour, linewidth=1.2, label=title)
        ax.set_yticks(-np.log1p(-_CHANCES), [f"{100 * chance:g}%" for chance in _CHANCES])
        ax.set_yticks([], minor=True)
        ax.set_ylim(hazards.min() / 2, hazards.max() * 2)
        if times[-1] < 30 * times[0]:
            ticks = [
                k * 10.0**e
                for e in range(-12, 13)
                for k in (1, 2, 3, 5, 7)
                if times[0] / 1.3 <= k * 10.0**e <= times[-1] * 1.3
            ]
            ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
            ax.set_xticks([], minor=True)
        for setter, words in (
            (ax.set_xlabel, f"time of {clock}" + f" ({unit})" * bool(unit)),
            (ax.set_ylabel, "chance that it has ended"),
        ):
            options = text_options(words, 11)
            setter(options.pop("text"), **options)
        ax.tick_params(which="both", labelfontfamily=SERIF, labelsize=10)
        ax.grid(color="0.9", linewidth=0.5)
        ax.legend(frameon=False, prop={"family": SERIF, "size": 9}, loc="upper left")
    return figure
