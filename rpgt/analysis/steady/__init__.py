"""The mean time to system failure (MTSF) and the steady-state measures, as numbers.

`solve` has the public function, and `solution` the mapping that it returns. `measures` computes the values by the
method that `analysis.method` chooses: the exact methods use `sums`, and the ageing grid is in `ageing`.
`variance` has the variance of the time to system failure (VTSF).
"""
