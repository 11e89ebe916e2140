"""One file for each family of distributions that a clock may follow. The file's name is the name that users write.

Each file has a subclass of `Distribution`, under the name `DISTRIBUTION`. That class lists the family's arguments, and
gives the distribution in numbers (a `Duration`) and in SymPy (`Formulas`). To add a family, copy `lindley.py`.

`general.py` is the unspecified distribution, and `custom.py` is one that the user writes as a function of time. Some
families are special cases of others, and use their code: `exponential.py`, `erlang.py` and `bivariate_exponential.py`
that of `gamma.py`; `rayleigh.py` that of `weibull.py`; and `geometric.py` that of `discrete_weibull.py`.
"""
