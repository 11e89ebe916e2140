"""What users state: a diagram of states and transitions, with its parameters, clocks and measures.

A description, which has the keys of the model file, goes in. A checked, frozen `System` comes out, and users see it as
a `Model`. A clock is a time with any distribution, such as a repair time.

=======================  ===========================================================================
`model.py`               the public `Model` and `from_units`
`system.py`              `System`, the form of a model on which the engine works
`diagram.py`             the states and transitions, and which clocks keep their ages where
`measures.py`            the names and units of measures, and the values of those that are expressions
`failure_time.py`        whether the diagram makes the time to failure fixed, or gives it a clock's tail
`study.py`               `Study`, a question that a report is to answer, such as a sweep
`variants.py`            a model under the options `set`, `initial` and `restart` of a study
`particular.py`          a model in a particular case, which may bring in new symbols
`grids.py`               the values and the bounds over which a study varies parameters
`constraints.py`         the constraints on an optimum
`assignments.py`         text of the form NAME=VALUE
`setting_units.py`       the unit of a parameter, where its use shows it
`requirements.py`        what the values of a model must satisfy
`value_kinds.py`         the kinds of value that can be required, such as a probability
`diagram_warnings.py`    the warnings about unreachable states, unused clocks and the like
`clock_ages.py`          the warnings about ages that are lost or kept by mistake
`fields.py`              single values of a description, which know their place in the file
`scope.py`               reading the definitions of parameters and clocks
`description.py`         from a `System` back to a description
`graph_view.py`          from a `System` to a read-only networkx graph
`reading/`               from a description to a `System`
`expressions/`           users' arithmetic: its syntax, names and values
`distributions/`         the distributions of the clocks
`expansions/`            equivalent diagrams with more states, for the numerical methods
=======================  ===========================================================================
"""
