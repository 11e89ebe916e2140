"""State elimination without subtraction (Grassmann-Taksar-Heyman), over any kind of number.

Given the weights w[i, j] of the transitions of a Markov chain, this folder solves its balance equations

    x[j] * (sum over k of w[j, k]) = sum over i of x[i] * w[i, j].

Eliminating a state sends each transition into it straight on to where it leads. The state's *exit weight* is the sum of
its transitions to other states, and never 1 minus its loop, so that tiny probabilities keep all their digits. Nothing
here knows of reliability.

================  ======================================================================================================
`states`          one state at a time, in any kind of number
`remaining`       the same elimination, for the reward that remains from each state until the chain ends
`polynomials`     exact ratios of polynomials, for closed forms
`fraction_free`   the elimination on those polynomials (Bareiss)
`canonical_sum`   a fast way to turn a long polynomial into SymPy
`nested`          expressions that are not multiplied out, for formulas in named parts
`plans`           the search for the order of elimination that gives the shortest such formula
`sparse`          a large chain in floats; it chooses between the next two methods
`multifrontal`    elimination in the order that `dissection` (nested dissection) gives
`banded`          elimination in a banded order (the frontal method)
`dense`           the elimination of a block of states, on which those two are built
`levels`          a large chain whose states lie in levels, such as the stages of clocks
`exponential`     transient solutions: powers and exponentials of Markov matrices, also without subtraction
================  ======================================================================================================
"""
