"""Transition diagrams and plots, and the typesetting of their symbols.

The folder takes a `System` or a table of results, and gives matplotlib figures, TikZ and DOT. It has three parts:

- Diagrams. `diagram` describes a model as a `Drawing`; `layout` arranges it with the help of `placement`, `routing` and
  `label_placement`; `legend` adds the legend; and `canvas`, `tikz` and `dot` write it.
- Plots. `plots` chooses among `curves`, `heatmap` and `tornado`. `probability_plot` shows fitted distributions.
- Maths. `typeset` turns names and formulas into TeX, with the help of `notation`, `symbol_names`,
  `expression_tex`, `formula_tex` and `line_breaking`.
"""
