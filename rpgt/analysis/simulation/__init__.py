"""Monte Carlo simulation of a model, straight from its diagram. It never uses the kernel, so it is a check on it.

From the question to the table:

- `simulate`: the public function, and `run_simulation` behind it.
- `rounds`: runs larger and larger experiments for the MTSF and the steady state, until the precision is reached.
- `curves`: estimates the measures as functions of time.
- `result`: the typed results, and their DataFrames.

The experiments, and the estimates that are made from them:

- `experiment`: what an experiment returns, and how its cost is counted.
- `estimates`: jackknife confidence intervals, and the allowance for what was seldom seen.
- `first_passage`: histories until a failure or a closed class, and the estimate of the MTSF.
- `variance`: the estimate of the variance of the time to failure, from the same histories.
- `steady_state` and `steady_state_estimates`: histories in the steady state, and the estimates of its measures.
- `rewards`: the reward that a measure gives to each transition.

The random histories themselves:

- `compiled_model`: the diagram as arrays.
- `histories`: advances thousands of histories side by side, one transition at a time.
- `ties`: repair times that depend on the lifetime before them.
"""
