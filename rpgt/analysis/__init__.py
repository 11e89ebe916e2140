"""The analyses of one model, with a folder for each.

`steady` gives the MTSF and the steady-state measures, `transients` the measures as functions of time, `derivation` the
formulas, and `simulation` Monte Carlo estimates. `method` chooses how a question is answered, on a diagram that
`preparation` has rewritten. `extrapolation` serves the ageing grid, and `results` has what all results share.
"""
