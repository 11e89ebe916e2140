"""From a description, which has the keys of the model file, to a `System`.

==================  ==========================================================================================
`reader.py`         the whole description, section by section; start here
`keys.py`           the keys that each part of a description may have
`entry.py`          reading one key of a mapping, and noting a fault instead of stopping at it
`states.py`         the section `states`
`transitions.py`    the section `transitions`
`references.py`     the sections that refer to the diagram's states and events: `initial`, `measures` and `ties`
`units.py`          the section `units`, from which the states and transitions are generated
`plant.py`          how a plant of units fails and is repaired, for `units.py`
`plant_clocks.py`   the copies of a clock that several units or crews need at once, for `plant.py`
`manuscript.py`     adding the sections `notation` and `studies` to the `System` that the reader gives
`notation.py`       the section `notation`
`studies.py`        the section `studies`
`study_kinds.py`    the kinds of study, and the options of each
`study_options.py`  the value of one option of a study
==================  ==========================================================================================
"""
