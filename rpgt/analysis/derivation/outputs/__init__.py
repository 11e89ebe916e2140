"""A derivation, prepared for a report, for JSON, or for exported code.

For a report:

- `methods` reads the names of the ways in which a derivation can be presented.
- `results` has the frozen data that a report describes.
- `particular_cases` is where a report gets that data: the derivation, and the particular cases beside it.
- `summary` computes the derivation's part. It calls `structure_summary` for the paths and circuits, `kernel_summary`
  for the transition probabilities and mean times, `factor_summary` for the V factors, `measure_summary` for the
  measures, and `relation_summary` for the recursive relations.
- `definitions` holds the named parts of the formulas, and computes their values.
- `readable` rearranges a formula as an author would, and `sizes` says how long one may be and still be shown.

The others:

- `json_data` gives what `rpgt derive --json` prints.
- `export_program` gives the closed forms as steps for floating point, which `rpgt.export` writes out.
"""
