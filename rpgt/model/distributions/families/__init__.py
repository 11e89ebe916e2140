"""One file for each family of distributions that a clock may follow. The file's name is the name that users write.

Each file has a subclass of `Distribution`, under the name `DISTRIBUTION`. That class lists the family's arguments, and
gives the distribution in numbers (a `Duration`) and in SymPy (`Formulas`). To add a family, copy `lindley.py`.

============================  ==============================================================================
`general.py`                  unspecified: formulas, but no numbers
`gamma.py`                    the base of `exponential.py`, `erlang.py` and `bivariate_exponential.py`
`weibull.py`                  also the base of `rayleigh.py`
`lognormal.py`, `lindley.py`  two more families on all positive times, as is `inverse_gaussian.py`
`uniform.py`                  a time between two bounds
`deterministic.py`            a fixed time, in continuous or discrete time
`custom.py`                   a survival function or hazard rate that the user writes
`discrete_weibull.py`         for discrete time; also the base of `geometric.py`
============================  ==============================================================================
"""
