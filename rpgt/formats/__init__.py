"""Reading and writing model files, and reading a plant's records.

Each reader turns a file into a *description*: plain dicts, lists and text, with the keys of the YAML model file. Its
texts and dicts know their place in the file, such as "plant.csv:12", for the sake of error messages. The readers check
only the layout of a file. `rpgt.model.reading` checks what a description says, and builds the model from it.

- `files` has `load` and `save`, which choose the format by the file's suffix. `text` decodes the bytes of a file.
- `yaml_file`, `workbook`, `dot_file`, `graphml_file` and `prism` each hold one format. `manuscript_sheets`
  has the sheets `notation` and `studies` of a workbook.
- `tables` is the one reader of tables. `transition_list`, `matrix_table` and `records` give its cells their meaning.
- `matrix` has `from_matrix`, for a matrix that is already in Python.
"""
