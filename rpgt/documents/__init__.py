"""A document, and its writers for Word, LaTeX, HTML, Markdown and the terminal.

The folder takes headings, paragraphs, equations, tables and pictures, and turns them into files. Nothing here knows of
reliability. Start with `document`, which defines those blocks; `forms` chooses the writer for a file's suffix.
`page_fit` decides what stays on one page. The files `word_*` serve `word`, and `templates` fills a manuscript.
"""
