"""A document, and its writers for Word, LaTeX, HTML, Markdown and the terminal.

In: headings, paragraphs, equations, tables and pictures. Out: files. Nothing here knows of reliability."""
