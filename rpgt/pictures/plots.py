"""Plots of sweeps, of measures over time and of sensitivities, all readable in greyscale."""

import itertools
import math
import os
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from rpgt.analysis.transients.outline import Cycle
from rpgt.documents.document import PICTURES, Math, numeral
from rpgt.documents.files import as_path, suffix_of, write_files
from rpgt.documents.fonts import SERIF, figure_bytes, text_options
from rpgt.documents.labels import word_tex
from rpgt.errors import RPGTError, warn
from rpgt.model.fields import as_choice
from rpgt.pictures.columns import is_ranking, measures_in, swept_in
from rpgt.pictures.diagram import require_axes
from rpgt.pictures.typeset import name_tex

KINDS = ("curves", "heatmap")
_COLOURS = ("black", "#0072b2", "#d55e00", "#009e73", "#7b3294", "#8c6d1f")
_MOST_CURVES = 12
_MOST_BARS = 20


def _words(run: str | Math, size: float = 11) -> tuple[str, dict[str, Any]]:
    options = text_options(run, size)
    return options.pop("text"), options


def _symbol(name: str) -> str | Math:
    return (
        name.upper()
        if name in ("mtsf", "mtbf")
        else name
        if len(name) > 2 and "mathrm" in name_tex(name)[:8]
        else Math(name_tex(name), name)
    )


def _titled(table: pd.DataFrame, name: str) -> str | Math:
    symbol, unit = _symbol(name), table.attrs.get("units", {}).get(name)
    if unit and isinstance(symbol, Math):
        return Math(rf"{symbol.tex}\ ({word_tex(unit)})", f"{symbol.text} ({unit})")
    return f"{symbol} ({unit})" if unit else symbol


def _label(ax: Axes, x: str | Math, y: str | Math) -> None:
    for setter, run in ((ax.set_xlabel, x), (ax.set_ylabel, y)):
        text, options = _words(run)
        setter(text, **options)
    ax.tick_params(which="both", labelfontfamily=SERIF, labelsize=10)


def _is_wide(values: np.ndarray) -> bool:
    """Whether a logarithmic scale suits these values."""
    values = values[np.isfinite(values)]
    return bool(
        len(values) > 2
        and values.min() > 0
        and values.max() > 100 * values.min()
        and np.median(values) < values.max() / 8
    )


def _mark_crossings(ax: Axes, keys: list[tuple[object, ...]], logarithmic: list[bool]) -> None:
    """Where the lines of two models cross, as they are drawn."""
    with np.errstate(all="ignore"):
        lines = [np.where(logarithmic, np.log(xy := np.asarray(line.get_xydata())), xy) for line in ax.lines]
        for (one, a), (other, b) in itertools.combinations(zip(keys, lines), 2):
            gap = a[:, 1] - b[:, 1]
            for k in np.flatnonzero((gap[:-1] * gap[1:] <= 0) & (gap[:-1] != 0)) if one[1:] == other[1:] else ():
                point = a[k] + (a[k + 1] - a[k]) * gap[k] / (gap[k] - gap[k + 1])
                ax.plot(*np.where(logarithmic, np.exp(point), point), "o", color="black", markersize=6, zorder=5)


def _curves(ax: Axes, table: pd.DataFrame, measure: str, axes: list[str]) -> None:
    across = max(axes, key=lambda name: (table[name].dtype.kind in "iuf", table[name].nunique()))
    others, numeric = [name for name in axes if name != across], table[across].dtype.kind in "iuf"
    family = list(table.groupby(others, sort=False)) if others else [((), table)]
    if len(family) > _MOST_CURVES:
        warn(f"the plot shows {_MOST_CURVES} of the {len(family)} curves; a heat map, or fewer values, shows them all")
        family = [family[index] for index in np.linspace(0, len(family) - 1, _MOST_CURVES).astype(int)]
    styles = zip(itertools.cycle(_COLOURS), itertools.cycle(("-", "--", "-.", ":")), itertools.cycle("os^Dv"))
    labels = []
    for (key, rows), (colour, dashes, marker) in zip(family, styles):
        rows = rows.sort_values(across) if numeric else rows
        x = rows[across].to_numpy() if numeric else np.arange(len(rows))
        marked = bool(others) or len(rows) <= 25
        style: dict[str, Any] = {
            "color": colour,
            "linestyle": dashes,
            "marker": marker * marked,
            "markevery": max(1, len(rows) // 9) if len(rows) > 25 else 1,
        }
        ax.plot(
            x,
            rows[measure].replace([np.inf, -np.inf], np.nan).to_numpy(),
            markersize=4,
            markerfacecolor="white",
            linewidth=1.2,
            **style,
        )
        tex = (
            f"{name_tex(n)}=" * (n != "model") + (word_tex(v) if isinstance(v, str) else numeral(v).tex)
            for n, v in zip(others, key)
        )
        labels.append(Math(r",\ ".join(tex), ", ".join(f"{n}={v}" for n, v in zip(others, key))))
    if numeric and "model" in others and axes[0] == "model":
        _mark_crossings(
            ax, [key for key, _ in family], [_is_wide(table[name].to_numpy(float)) for name in (across, measure)]
        )
    if not numeric:
        ax.set_xticks(x, [text.replace("$", "") for text in rows[across]], rotation=20, ha="right")
    elif _is_wide(np.unique(table[across].to_numpy(float))):
        ax.set_xscale("log")
    values = table[measure].to_numpy(float)
    if _is_wide(values):
        ax.set_yscale("log")
    else:
        ax.ticklabel_format(axis="y", useOffset=False)
    if values.min() < 0 < values.max():
        ax.axhline(0, color="0.4", linewidth=0.6)
    if np.isinf(values).any():
        ax.set_title("infinite where the curve is missing", fontfamily=SERIF, fontsize=9)
    elif np.isnan(values).any():
        ax.set_title("no value is available where the curve is missing", fontfamily=SERIF, fontsize=9)
        if numeric:  # the axis spans the missing values too
            ax.update_datalim([(end, 0) for end in (table[across].min(), table[across].max())], updatey=False)
            ax.autoscale_view()
    if others:
        words = [_words(label, 9) for label in labels]
        ax.legend(
            ax.lines[: len(words)],
            [text for text, _ in words],
            prop=words[0][1]["fontproperties"],
            handlelength=3.2,
            frameon=False,
            loc="center left",
            bbox_to_anchor=(1, 0.5),
        )
    ax.grid(color="0.9", linewidth=0.5)
    ax.set_axisbelow(True)
    _label(ax, _titled(table, across), _titled(table, measure))


def _heatmap(ax: Axes, table: pd.DataFrame, measure: str, axes: list[str]) -> None:
    if len(axes) != 2 or any(table[name].dtype.kind not in "iuf" for name in axes):
        raise RPGTError("a heat map needs a sweep over exactly two numeric parameters")
    grid = table.groupby(axes[::-1])[measure].first().unstack()
    values = np.ma.masked_invalid(grid.to_numpy(float))
    few = max(values.shape) <= 8
    x, y = (np.arange(len(axis)) if few else axis.to_numpy(float) for axis in (grid.columns, grid.index))
    mesh: Any = ax.pcolormesh(
        x, y, values, cmap="cividis", norm=LogNorm() if _is_wide(values.compressed()) else None, rasterized=not few
    )
    if few:
        ax.set_xticks(x, [f"{value:.4g}" for value in grid.columns])
        ax.set_yticks(y, [f"{value:.4g}" for value in grid.index])
        for (row, column), value in np.ndenumerate(values.data):
            dark = math.isfinite(value) and mesh.norm(value) < 0.55
            ax.text(
                column,
                row,
                f"{value:.4g}",
                ha="center",
                va="center",
                color="white" if dark else "black",
                fontfamily=SERIF,
                fontsize=8,
            )
    else:
        ax.set(
            xscale="log" if _is_wide(x) else "linear",
            yscale="log" if _is_wide(y) else "linear",
            xlim=x[[0, -1]],
            ylim=y[[0, -1]],
        )
    _label(ax.figure.colorbar(mesh, ax=ax).ax, "", _titled(table, measure))
    _label(ax, _symbol(axes[0]), _symbol(axes[1]))


def _tornado(ax: Axes, table: pd.DataFrame, measure: str) -> None:
    rows = table[(table["measure"] == measure) & (table["elasticity"].abs() > 0)]
    # Bars that are labelled with the same size stay in the table's order.
    sizes = rows["elasticity"].abs().map(lambda size: float(f"{size:.3g}"))
    rows = rows.loc[sizes.sort_values(ascending=False, kind="stable").index[:_MOST_BARS]][::-1]
    steps = [note.startswith("step") for note in rows["note"]]
    bars = ax.barh(
        range(len(rows)),
        rows["elasticity"],
        color=["0.35" if e > 0 else "0.8" for e in rows["elasticity"]],
        edgecolor="black",
        linewidth=0.5,
        hatch=["///" * s for s in steps] or None,
    )
    ax.bar_label(
        bars,
        [f"{e:.3g}{' (step)' * s}".replace("-", "−") for e, s in zip(rows["elasticity"], steps)],
        padding=3,
        fontfamily=SERIF,
        fontsize=9,
    )
    words = [_words(_symbol(name)) for name in rows["parameter"]]
    ax.set_yticks(range(len(rows)), [text for text, _ in words])
    reach = 1.35 * (rows["elasticity"].abs().max() if len(rows) else 1)
    ax.set_xlim(-reach, reach)
    ax.axvline(0, color="black", linewidth=0.8)
    _label(
        ax,
        f"elasticity of {'MTSF' if measure == 'mtsf' else measure} (% for 1% more)"
        if len(rows)
        else f"{measure} has no elasticities",
        "",
    )
    for tick, (_, options) in zip(ax.get_yticklabels(), words):
        tick.set(**options)


def _between_the_times(ax: Axes, table: pd.DataFrame, measure: str) -> None:
    """A line through a few times of a cycling system would be a false curve. Draw what really lies between them."""
    cycle, times, line = table.attrs["cycle"], np.unique(table["t"].to_numpy(float)), ax.lines[0]
    if len(times) < 2 or np.diff(times).max() <= max(cycle / 16, table["t"].dtype.kind == "i"):
        return
    outline = cycle.outline(times[0], times[-1]) if isinstance(cycle, Cycle) else None
    # A saved table no longer knows its model, and a curve may have no error bound between the times.
    if outline is None or measure not in outline.low or np.isnan(outline.low[measure]).all():
        line.set(linestyle="none", marker="o", markevery=1)
        return
    low, high = outline.low[measure], outline.high[measure]
    drawn = np.interp(outline.times, *np.asarray(line.get_xydata()).T)
    if np.abs([low - drawn, high - drawn]).max() <= 0.01 * (np.nanmax(high) - np.nanmin(low)):
        return
    line.set(linestyle="none", marker="o" * (len(times) <= 25))
    if np.nanmin(low) <= 0 or not _is_wide(np.append(low, high)):
        ax.set_yscale("linear")
        ax.ticklabel_format(axis="y", useOffset=False)
    if low is high:
        ax.plot(outline.times, low, color="black", linewidth=0.9, zorder=1)
    else:
        ax.fill_between(outline.times, low, high, facecolor="0.82", edgecolor="black", linewidth=0.9, zorder=1)
        ax.set_title(f"the range within each cycle of about {cycle:.3g}", fontfamily=SERIF, fontsize=9)


def _plot(ax: Axes, table: pd.DataFrame, measure: str, kind: str | None) -> None:
    if is_ranking(table):
        return _tornado(ax, table, measure)
    axes = [name for name in swept_in(table) if table[name].nunique() > 1] or swept_in(table)[:1]
    dense = len(axes) == 2 and all(table[name].dtype.kind in "iuf" and table[name].nunique() > 8 for name in axes)
    heat = dense if kind is None else as_choice(kind, "kind of plot", KINDS) == "heatmap"
    (_heatmap if heat else _curves)(ax, table, measure, axes)
    if f"{measure}_low" in table and axes == ["t"]:
        rows = table.sort_values("t")
        ax.fill_between(rows["t"], rows[f"{measure}_low"], rows[f"{measure}_high"], color="0.82", linewidth=0)
    if "cycle" in table.attrs and axes == ["t"]:
        _between_the_times(ax, table, measure)


def figure_of(
    table: pd.DataFrame, measures: object = None, kind: str | None = None, figure: Figure | None = None
) -> Figure:
    """A panel for each measure."""
    names = measures_in(table, measures)
    families = len(swept_in(table)) > 1 and kind != "heatmap"
    columns = 1 if len(names) == 1 or families else 2
    bars = min(table["parameter"].nunique(), _MOST_BARS) if is_ranking(table) else 0
    rows, figure = math.ceil(len(names) / columns), figure or Figure()
    figure.set_size_inches(
        6.4 if columns > 1 or families else 4.8, rows * max(3.2 if rows == 1 else 2.5, 0.8 + 0.22 * bars)
    )
    figure.set_layout_engine("constrained")
    for index, name in enumerate(names, 1):
        _plot(figure.add_subplot(rows, columns, index), table, name, kind)
    return figure


def plot(
    table: pd.DataFrame,
    measure: str | None = None,
    ax: Axes | None = None,
    *,
    kind: str | None = None,
    file: str | os.PathLike[str] | None = None,
) -> Axes:
    """Plot one measure (by default the first) of a table from `sweep`, `transient` or `sensitivity`.

    A sweep gives a family of curves, or with kind="heatmap" a map over two parameters. `file` is .png, .svg or .pdf.
    """
    require_axes(ax)
    if (
        not isinstance(table, pd.DataFrame)
        or table.empty
        or not ({"t", "elasticity"} & set(table) or "swept" in table.attrs)
    ):
        raise RPGTError("plot takes the table that sweep, transient or sensitivity returns")
    name = measures_in(table, [measure] if measure else None)[0]
    if file is not None:
        suffix = suffix_of(as_path(file), PICTURES, "a plot")
        write_files({as_path(file): figure_bytes(figure := figure_of(table, name, kind), suffix)})
    if ax is not None:
        _plot(ax, table, name, kind)
        return ax
    from matplotlib import pyplot

    return (figure if file is not None else figure_of(table, name, kind, pyplot.figure())).axes[0]
