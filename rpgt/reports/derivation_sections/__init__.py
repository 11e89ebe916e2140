"""The sections of a report that describe a derivation. `outline` puts them in order, and the other files write them.

Each function turns results that are already computed into the blocks of a document. None of them solves anything.
"""
