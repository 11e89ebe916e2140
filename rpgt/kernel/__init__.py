"""The kernel of a model as a Markov regenerative process, in numbers and in symbols.

Given a `System`, this folder works out what happens between one regeneration and the next: where the next regeneration
is, and how long the process spends in each state on the way. The `analysis` folder turns that into measures.

Glossary
--------
clock
    A time with any distribution, such as a repair or a lifetime. It runs, may be paused, and *expires* when it is over.
weight
    The rate of a transition, its probability per step, or the probability of its branch when a clock expires.
carry
    A transition carries a clock if the clock keeps its age across it.
regeneration
    An entry into a state by a transition that carries no clock. The future does not then depend on the past.
cycle
    The regeneration cycle: the time from one regeneration to the next.
subordinated chain
    The Markov chain of the states that the process passes through within one cycle, while a clock runs.
embedded chain
    The Markov chain of the successive regenerations. Its transition matrix is the limit of the *global kernel*.
slot
    A numbered counter. Each state has one for the time spent there, and each pair of a state and a clock has one for
    the number of times that the clock expires there.
occupancy
    The mean amount that one cycle adds to each slot. Its time slots are the integral of the *local kernel*.
point
    One set of parameter values. In a sweep, a number is an array with an entry for each point.

Files
-----
=======================  ==============================================================================================
the structure
`chain`                  which transitions can happen, where the process regenerates, and the numbering of the slots
`subordinated`           the subordinated chain of a cycle
`pauses`                 the subordinated chain of a cycle in which the clock can be paused
`routes`                 the routes from one regeneration to the next
`rewards`                each measure as coefficients of the slots
`cycles`                 the class `Kernel`, with the equations that hold for every kind of number
`weighted`               the same kernel weighted by time, which has the second moments of the cycles
-----------------------  ----------------------------------------------------------------------------------------------
in numbers
`numbers`                the kernels in floats, decimals and sparse matrices
`occupancy`              the occupancy of a subordinated chain, by quadrature or by `uniformization`
`profile`                the integrands of the occupancy, as functions of the time since the regeneration
`quadrature`             adaptive Gauss-Legendre quadrature
`laplace`                the kernel's Laplace transforms, for transient measures
`weighted_numbers`       the weighted kernel, and its sums until a failure; `weighted_profile` has its integrands
-----------------------  ----------------------------------------------------------------------------------------------
in symbols
`symbols`                the user's expressions in SymPy, and symbols such as p[0,1]
`transforms`             the distributions in SymPy, with their Laplace transforms
`exponential_sums`       the state probabilities of a subordinated chain, in closed form
`formulas`               the kernel in symbols
`stable`                 the same, in forms that can be evaluated in floats without cancellation
`weighted_formulas`      the weighted kernel in symbols
-----------------------  ----------------------------------------------------------------------------------------------
without regenerations
`clock_stages`           a clock as a row of exponential stages on a grid of ages
`age_grid`               the Markov chain of a model whose clocks are such stages
=======================  ==============================================================================================
"""
