"""An author's manuscript as a template: a copy is made in which each placeholder is filled.

Start with `opening`, which reads a template, and `placeholders`, which defines what it holds. Nothing here knows what
the words of a placeholder mean; the caller supplies the text or the blocks for each.

- `protection` keeps a report from replacing a template.
- For every format: `typed_numbers` recognizes numbers that the author typed, and `running_numbers` makes the numbering
  run on through the author's material and the inserted material.
- For Markdown and LaTeX: `text_file` keeps every byte that is not replaced. `markdown_template` and `latex_template`
  fill the file, the latter with `latex_source`, `latex_material` and `latex_preamble`.
- For Word: `word_template` fills the file, and `word_numbers` numbers it. They read and change it through
  `word_text`, `word_fields` and `word_styles`. `word_look` chooses styles and sizes, and `word_places` names places.
"""
