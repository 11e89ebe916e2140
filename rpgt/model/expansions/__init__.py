"""Equivalent diagrams with more states, which the numerical methods need. No measure is changed by them.

====================  ===================================================================================
`erlang_stages.py`    the method of stages: an Erlang clock becomes a row of exponential stages
`split_states.py`     a state is split by its branch (`after`), by the ages of its paused clocks, or by step
====================  ===================================================================================
"""
