"""The transient analysis: the reliability and the other measures as functions of time, each value with an error bound.

Begin with `transient` and `measure_curves`. Below them are three solvers, among which `rpgt.analysis.method` chooses.

From the question to the table:

- `transient`: `solve_transient`, on which the public function in `rpgt.studies.transient` is built.
- `measure_curves`: calls the chosen solver, and builds the curve of every measure from its results.
- `curves`: the types and helpers that the solvers share.
- `accuracy`: which values are given, and the notes on the others.
- `result`: `TransientResult`.
- `outline`: what a plot draws between the times of a table, if the curves oscillate.

The solver for Markov chains, which include Erlang stages and discrete time:

- `markov_chain`: uniformization, or the matrix exponential by repeated squaring.

The solver for Markov regenerative processes:

- `renewal_equations`: adds up an exact part, which has the jumps, and a part that is found by Laplace inversion.
- `timetable`: the exact part. It covers the regeneration cycles that begin at times which fixed clocks alone decide.
  `timetable_schedule` finds when those cycles begin, and `timetable_cycles` gives the reward of one of them.
- `renewal_transforms`: the Laplace transform of the other part. If a clock runs on through many states, it is built
  from the terms of `long_cycles`, and solved by `banded_equations`.
- `inversion`: the numerical Laplace inversion. `spectrum` evaluates its integrals, and `low_pass` has its filter and
  its correction near a kink.
- `oscillation`: the frequencies and the kinks that the inversion and the plots must allow for.

The solver for paused clocks and clocks of different ages:

- `ageing`: replaces the clocks by more and more stages, and extrapolates.
- `timers`: the error that this extrapolation cannot see.
"""
