"""Estimates of a model's parameters and measures from records of times, or from a log of states.

`fit` takes these steps, and `fit_study` repeats them on simulated records:

1. `evidence` and `log_evidence` reduce the records to what the likelihood needs.
2. `likelihood` decides which parameters they bear on, and computes the log-likelihood.
3. `estimates` maximizes it, with profile intervals. With priors, `posterior` gives means and credible intervals.
   Both use the numerical routines in `peak` and `region`, and the checks in `existence`.
4. `ranking` compares each clock's distribution with other families.
"""
