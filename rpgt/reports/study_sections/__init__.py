"""The sections that describe the result of a study, for a report, the terminal and the app.

Each function turns a result that is already computed into the blocks of a document. None of them solves anything.
"""
