"""The derivation of a model: its paths, circuits, base state, kernel, V factors and closed forms.

The process *regenerates* when it enters a state with all of its clocks fresh, and a *regeneration cycle* lasts until
the next regeneration. The *kernel* gives the transition probabilities p and the mean times mu of those cycles. The
*V factor* of state j is the mean number of regenerations in j between two visits to the base state. Each measure is a
ratio of two sums over the V factors. docs/theory/rpgt.md has the whole method.

- `derive` has the public function `derive` and its result, `Derivation`.
- `kernel_tables` has the public `Quantities` and `Table`, through which users index p[i, j] and the like.
- `deriver` does the work behind `Derivation`, and is what the rest of the package calls.
- `numeric_quantities` gives the same quantities as numbers, for reports and for checking printed formulas.
- `formulas/` derives the measures as formulas, by state elimination.
- `state_equations/` derives them from the Chapman-Kolmogorov or the supplementary-variable equations instead.
- `in_time/` inverts their transforms, which gives the measures as sums of exponentials.
- `outputs/` prepares a derivation for a report, for JSON, or for exported code.
"""
