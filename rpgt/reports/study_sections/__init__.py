"""The sections that describe the result of a study, for a report, the terminal and the app.

Each function turns a result that is already computed into the blocks of a document. None of them solves anything.

=========================================================  ==========================================================
`outline`                                                  all the studies of a report, under headings; start here
`particular_cases`, `sweeps`, `transients`, `designs`,     one kind of study each, in a report and in the app
`elasticities`, `optima`, `break_even_points`,
`simulations`
`wording`, `curve_wording`, `conditions`, `trends`         the symbols, phrases and sentences that those share
`point_tables`, `plots`                                    their tables and figures
`comparison`, `searches`, `sensitivities`                  the shorter forms that the commands print
`sensitivity_families`                                     the tables of a sensitivity analysis over a grid
`time_formulas`                                            the measures as formulas in time
`estimates`, `verdicts`                                    a fit to records, and the check of a paper's claims
=========================================================  ==========================================================
"""
