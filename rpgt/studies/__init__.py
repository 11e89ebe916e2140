"""Studies, which solve a model many times for one purpose.

Each study has a public function, which takes a `Model` and returns a table or a small object, and an internal function
whose name ends in `_of`, which works on a `System` (the frozen form of a model) and returns a frozen result.

===============  ==========================================================
the study        the files that it is built on
===============  ==========================================================
`sweep`          `points` and `batches`, which solve a model at many points
`transient`      `families`, which repeats an analysis over a grid, and
                 `formulas_in_time`
`sensitivity`    `derivatives`, `long_steps`, `families`
`optimize`       `ranges`, `global_search`, and `profiles` for its plot
`break_even`     `ranges`, `crossings`, and `profiles` for its plot
`compare`        `designs`, `sweep`
`cut_offs`       `designs`, `ranges`, `crossings`
`check`          `claims`, `claim_values`, `formula_check`, `random_points`
`fitting/`       estimates from records, and a Monte Carlo study of them
===============  ==========================================================

The searches and the fits also solve their models with `points`. `settings` says what can be varied.
"""
