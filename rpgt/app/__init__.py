"""The browser page, in `static/`, and its local server.

The page holds a model as YAML text, and every request carries that text. The server answers with the model's outline,
its results or a download. It keeps nothing but the model file and the recovery file.
"""
