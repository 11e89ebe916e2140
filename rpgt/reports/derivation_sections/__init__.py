"""The sections of a report that describe a derivation. `outline` puts them in order, and the other files write them.

Each function turns results that are already computed into the blocks of a document. None of them solves anything.

- The model: `notation`, `distributions`, `states` and `assumptions`.
- The graph: `circuits` and `paths`, whose cells come from `path_cells`.
- The kernel: `kernel_tables`, which are laid out by `formula_tables`.
- The formulas: `relations`, `factors`, `measures` and `transforms`. `measures` draws on `general_formulas`, `mtsf`,
  `vtsf` and `measure_equations`. `parts` sets the named parts of all these as equations.
- The other methods: `state_equations`, which draws on `state_solutions` and `state_symbols`.
- The numbers: `cases`.

`phrases` has the words that several of them share. A report uses the field's terms, so it never speaks of a "clock",
but of a time with a general distribution.
"""
