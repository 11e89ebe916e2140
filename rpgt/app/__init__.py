"""The browser page and its local server. A model's YAML text comes in; its outline, results and downloads go out.

The page holds the text, and each request carries it. The server keeps only the file and the recovery file.
"""
