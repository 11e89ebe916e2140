"""The arithmetic that users write for rates, probabilities, parameters and measures.

==================  ============================================================================================
`expression.py`     the parser; `Expr`, an expression's text with its syntax tree; `fold`, which evaluates a tree
`names.py`          the declared names of parameters, clocks and measures, under all their spellings
`time_units.py`     units of time, such as `days`, which are constants in expressions
`arithmetic.py`     the operations on exact fractions and on arrays
`values.py`         the values of a model's parameters and expressions; single numbers and ranges that users type
==================  ============================================================================================
"""
