"""A drawing on matplotlib Axes, as TikZ, or as DOT."""

from typing import Any

import numpy as np
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.text import Text

from rpgt.documents import latex
from rpgt.documents.document import plain
from rpgt.documents.fonts import text_options
from rpgt.pictures.drawing import ARROW, Arc, Caption, Drawing, Node

_STRONG = "#b2182b"


def _xy(points: np.ndarray | complex) -> Any:
    return np.stack([np.real(points), np.imag(points)], axis=-1)


def _arrowhead(arc: Arc) -> np.ndarray:
    """It stops short of the tip by the size of the dot or cross that sits there."""
    heading = np.exp(1j * np.angle(arc.tip - arc.curve[-1]))
    point, size = (
        arc.tip - heading * (arc.regenerative is not None) * 2,
        ARROW * (1 if arc.regenerative is not None else 0.8),
    )
    return np.asarray(point + heading * size * np.array([0, -1 + 0.33j, -0.8, -1 - 0.33j]))


def paint(drawing: Drawing, ax: Axes) -> None:
    """Words and lines shrink with the drawing, so that it fits Axes of any size."""
    low, high = drawing.bounds()
    ax.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect="equal")
    ax.set_axis_off()
    ax.apply_aspect()
    scale = ax.get_window_extent().width * 72 / ax.figure.dpi / (high - low).real

    def pen(strong: bool) -> dict[str, Any]:
        return {
            "edgecolor": _STRONG if strong else "black",
            "linewidth": scale * (2.2 if strong else 0.8),
            "clip_on": False,
        }

    def write(caption: Caption) -> None:
        for word in caption.words():
            options = text_options(word.run, word.size * scale, word.bold)
            options["bbox"] = (
                {"facecolor": "white", "linewidth": 0, "pad": 0, "alpha": 0.85} if caption.crossed else None
            )
            ax.add_artist(
                Text(word.x, word.y, ha="center", va="baseline", color="black", zorder=5, clip_on=False, **options)
            )

    def shape(node: Node) -> None:
        for half in [node.outer] * node.base + [node.half]:
            style: dict[str, Any] = pen(node.strong) | {
                "facecolor": str(node.grey if half == node.half else 1.0),
                "zorder": 2,
            }
            if node.status == "up":
                ax.add_patch(patches.Circle(_xy(node.at), half.real, **style))
            elif node.status == "reduced":
                ax.add_patch(patches.Ellipse(_xy(node.at), 2 * half.real, 2 * half.imag, **style))
            elif node.status == "failed":
                ax.add_patch(patches.Rectangle(_xy(node.at - half), 2 * half.real, 2 * half.imag, **style))
            else:
                ax.add_patch(patches.Polygon(_xy(node.at + node.outline(half)), **style))
        write(node.caption)

    def entry(at: complex, regenerative: bool) -> None:
        marker, size, edge = ("o", 4, 0) if regenerative else ("x", 6, 1.3)
        ax.plot(
            at.real,
            at.imag,
            marker,
            color="black",
            markersize=size * scale,
            markeredgewidth=edge * scale,
            zorder=4,
            clip_on=False,
        )

    for node in drawing.nodes:
        shape(node)
    for arc in drawing.arcs:
        head = _arrowhead(arc)
        codes = [Path.MOVETO, *[Path.CURVE4] * (len(arc.curve) - 1), Path.LINETO]
        ax.add_patch(
            patches.PathPatch(Path(_xy(np.append(arc.curve, head[2])), codes), fill=False, zorder=1, **pen(arc.strong))
        )
        ax.fill(
            head.real,
            head.imag,
            color=pen(arc.strong)["edgecolor"],
            linewidth=scale * arc.strong,
            zorder=3,
            clip_on=False,
        )
        if arc.regenerative is not None:
            entry(arc.tip, arc.regenerative)
        write(arc.caption)
    for key, at, caption in drawing.keys:
        if isinstance(key, Node):
            shape(key)
        else:
            entry(at, key)
        write(caption)


_TIKZ_STYLES = r"""x=1pt, y=1pt, line width=0.7pt, >=Stealth, font=\fontsize{10}{12}\selectfont,
  state/.style={draw, inner sep=0pt}, up/.style={state, ellipse}, reduced/.style={state, ellipse},
  failed/.style={state, rectangle}, down/.style={state, chamfered rectangle, inner sep=2pt},
  base/.style={double, double distance=2pt}, strong/.style={line width=2pt, draw=red!70!black},
  words/.style={align=center, inner sep=0pt}"""


def tikz(drawing: Drawing) -> str:
    """A whole LaTeX file, whose tikzpicture can be pasted into a manuscript."""

    def at(point: complex) -> str:
        return f"({point.real:.1f},{point.imag:.1f})"

    def words(caption: Caption) -> list[str]:
        texts = [latex.inline(line) for line in caption.lines]
        texts = [
            rf"\textbf{{{text}}}" if caption.named and not row else f"{{{text}}}" for row, text in enumerate(texts)
        ]
        return [rf"\node[words] at {at(caption.at)} {{" + r" \\ ".join(texts) + "};"] * bool(texts)

    def shape(node: Node, name: str = "") -> list[str]:
        size = node.half + node.outer
        styles = [
            node.status,
            *["base"] * node.base,
            *["strong"] * node.strong,
            f"fill=black!{100 - 100 * node.grey:.0f}",
        ]
        return [
            rf"\node[{', '.join(styles)}, minimum width={size.real:.1f}pt, minimum height={size.imag:.1f}pt] "
            f"{name}at {at(node.at)} {{}};",
            *words(node.caption),
        ]

    def entry(point: complex, regenerative: bool | None) -> list[str]:
        cross = rf"\draw[line width=1.2pt] {at(point)} +(-3,-3) -- +(3,3) +(-3,3) -- +(3,-3);"
        return [] if regenerative is None else [rf"\fill {at(point)} circle (2);" if regenerative else cross]

    lines = ["% states", *(line for index, node in enumerate(drawing.nodes) for line in shape(node, f"(s{index}) "))]
    for arc in drawing.arcs:
        pieces = "".join(f" .. controls {at(a)} and {at(b)} .. {at(c)}" for a, b, c in arc.curve[1:].reshape(-1, 3))
        lines += [
            f"% s{arc.source} to s{arc.target}",
            rf"\draw[->{', strong' * arc.strong}] {at(arc.curve[0])}{pieces} -- {at(_arrowhead(arc)[0])};",
        ]
        lines += entry(arc.tip, arc.regenerative) + words(arc.caption)
    lines.append("% legend")
    for key, point, caption in drawing.keys:
        lines += (shape(key) if isinstance(key, Node) else entry(point, key)) + words(caption)
    body = "\n".join(
        [rf"\begin{{tikzpicture}}[{_TIKZ_STYLES}]", *(f"  {line}" for line in lines), r"\end{tikzpicture}"]
    )
    packages = [r"\usepackage{tikz}", r"\usetikzlibrary{arrows.meta, shapes.geometric, shapes.misc}"]
    return latex.whole_file(r"\documentclass[border=4pt]{standalone}", packages, body)


def dot(drawing: Drawing) -> str:
    """Graphviz source, to be laid out afresh, or as it is here with `neato -n`."""

    def quoted(caption: Caption) -> str:
        lines = (plain(line).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for line in caption.lines)
        return '"' + "\\n".join(lines) + '"'

    shapes = {"up": "circle", "reduced": "ellipse", "down": "octagon", "failed": "box"}
    lines = [
        "digraph {",
        '  node [style=filled, fontname="Times", fontsize=11];',
        '  edge [fontname="Times", fontsize=11];',
    ]
    for index, node in enumerate(drawing.nodes):
        extras = ", peripheries=2" * node.base + ", penwidth=2.5" * node.strong
        lines.append(
            f"  s{index} [label={quoted(node.caption)}, shape={shapes[node.status]}, "
            f"fillcolor=gray{100 * node.grey:.0f}, "
            f'pos="{node.at.real:.0f},{node.at.imag:.0f}"{extras}];'
        )
    for arc in drawing.arcs:
        head = {True: "dotnormal", False: "teenormal", None: "normal"}[arc.regenerative]
        lines.append(
            f"  s{arc.source} -> s{arc.target} [label={quoted(arc.caption)}, "
            f"arrowhead={head}{', penwidth=2.5' * arc.strong}];"
        )
    legend = "circle: up; oval: reduced; octagon: planned stop; box: failed; double line: base state\\n"
    return "\n".join([*lines, f'  label="{legend}dot: regenerative entry; bar: non-regenerative entry";', "}", ""])
