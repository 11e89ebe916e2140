"""The probability distributions of the clocks.

A distribution has three forms. A `Distribution` is what the user wrote, with expressions for its arguments. From it
come a `Duration`, in numbers, and `Formulas`, in SymPy.

========================  ================================================================================
`base.py`                 `Distribution` and `Formulas`: what every family provides
`duration.py`             `Duration`: density, survival function, quantiles and random draws
`distribution.py`         finding a family by its name, and reading text such as weibull(shape=2, mean=3)
`shifted.py`              any distribution with a `location`, which is added to its time
`tails.py`                the far tail of a distribution, which decides whether its second moment is finite
`special_functions.py`    the regularized incomplete gamma and beta functions, for SymPy
`families/`               one file for each family
========================  ================================================================================
"""
