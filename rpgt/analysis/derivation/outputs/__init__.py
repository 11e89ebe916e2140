"""A derivation, prepared for a report, for JSON, or for exported code.

For a report:

- `results` has the frozen data that a report describes.
- `particular_cases` is where a report gets that data: the derivation, and the particular cases beside it.
- `summary` computes the derivation's part, with `kernel_summary` for the tables of probabilities and mean times, and
  `relation_summary` for the recursive relations. `sizes` says how long a formula may be and still be shown.

The others:

- `json_data` gives what `rpgt derive --json` prints.
- `export_program` gives the closed forms as steps for floating point, which `rpgt.export` writes out.
"""
