"""What a report says, and the export of formulas.

A report is made in three steps, which `report.py` shows:

1. `report_results` computes all the results. `study_results` runs the studies for it.
2. `report_document` describes them as the blocks of a document: headings, paragraphs, equations, tables and pictures.
   It takes the sections from `derivation_sections` and `study_sections`. This step solves nothing. Both
   folders join their phrases with `sentences`.
3. `rpgt.documents` writes the blocks in the form that the file's suffix names.

`reproduction` makes the report on one of the bundled papers in the same three steps, and `manuscript` fills an author's
own template with the same sections. `export` and the folder `exports` write the closed forms as code for other
programs.
"""
