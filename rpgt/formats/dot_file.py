"""Reading a model from DOT, the language of Graphviz.

Graphviz itself parses the text. `graph_description` then turns the nodes and edges into a description of the model.
Graphviz keeps no line numbers, so the place of every node and edge is just the file's name.
"""

import os
import re
import sys
import tempfile
from collections import Counter
from contextlib import suppress
from typing import Any

import pygraphviz

from rpgt import limits
from rpgt.errors import LimitError, Problems, RPGTError, listed, warn
from rpgt.formats.drawings import Attributes, Edge, Node
from rpgt.formats.graph_description import TIMING_KEYS, describe_graph
from rpgt.model.fields import Record, keyword

Graphviz = Any  # one of pygraphviz's graphs, nodes or edges, which have no type hints

_STANDARD_ERROR = 2  # its file descriptor
_DEFAULT_LABEL = "\\N"  # Graphviz gives each node this label, which means "show the node's name"

# A brace, or else a quoted string or one of the three kinds of comment, within which braces do not count.
_BRACE_OR_SKIPPED_TEXT = re.compile(r'"(?:[^"\\]|\\.)*"|/\*.*?\*/|//[^\n]*|^#[^\n]*|[{}]', re.DOTALL | re.MULTILINE)

# The keyword `strict`, which can follow only spaces and comments.
_STRICT = re.compile(r"\A(?P<comments>(?:\s|/\*.*?\*/|//[^\n]*|#[^\n]*)*+)strict", re.DOTALL | re.IGNORECASE)


def read_dot(text: str, file: str, problems: Problems) -> Record:
    """Return the description of the model in a DOT file: a dict with the keys of the YAML model file."""
    _check_braces(text, file)
    graph = _parse(text, file)
    if not graph.is_directed():
        raise RPGTError(
            f"{file}: the graph is undirected, so its transitions have no direction; make it a directed graph "
            "(digraph, with ->)"
        )
    nodes = {str(node): Node(file, _attributes(node, graph.node_attr)) for node in graph.nodes()}
    edges = _edges(graph, file)
    if graph.is_strict():
        _warn_of_merged_edges(text, file)
    return describe_graph(dict(graph.graph_attr), nodes, edges, file, problems)


def _check_braces(text: str, file: str) -> None:
    """Refuse text that nests too deeply, or that does not hold exactly one graph, before Graphviz parses it."""
    depth = 0
    graph_count = 0
    for token in _BRACE_OR_SKIPPED_TEXT.findall(text):
        if token == "{":
            if depth == 0:
                graph_count += 1
            depth += 1
        elif token == "}":
            depth -= 1
        if depth > limits.FILE_NESTING:
            raise LimitError(f"{file}: subgraphs nest deeper than {limits.FILE_NESTING} levels")
    if graph_count != 1:
        raise RPGTError(f"{file}: a DOT file must hold one graph, as in digraph {{ a -> b [rate=2] }}")


def _parse(text: str, file: str) -> Graphviz:
    """Return the graph, unless Graphviz has any complaint about the text.

    Graphviz's C library reports a syntax error only by printing it. Standard error is therefore redirected to a
    temporary file while it parses.
    """
    graph = None
    sys.stderr.flush()
    with tempfile.TemporaryFile() as captured:
        original_stderr = os.dup(_STANDARD_ERROR)
        try:
            os.dup2(captured.fileno(), _STANDARD_ERROR)
            with suppress(ValueError):  # the exception does not say what is wrong, or where
                graph = pygraphviz.AGraph(string=text)
        finally:
            os.dup2(original_stderr, _STANDARD_ERROR)
            os.close(original_stderr)
        captured.seek(0)
        complaint = captured.read().decode(errors="replace")
    if graph is not None and not complaint.strip():
        return graph

    where = file
    near = ""
    if match := re.search(r"in line (?P<line>[0-9]+)(?P<near> near '.*')?", complaint):
        where = f"{file}:{match['line']}"
        near = match["near"] or ""
    raise RPGTError(
        f"{where}: not valid DOT{near}; put any value that is more than one word or number in double quotes"
    )


def _attributes(node_or_edge: Graphviz, defaults: Attributes) -> dict[str, str]:
    """Return the attributes that have a value. The graph's `defaults` list every attribute that is used anywhere."""
    values = {name: node_or_edge.attr.get(name) for name in defaults}
    return {name: value for name, value in values.items() if value and value != _DEFAULT_LABEL}


def _edges(graph: Graphviz, file: str) -> list[Edge]:
    return [Edge(str(edge[0]), str(edge[1]), file, _attributes(edge, graph.edge_attr)) for edge in graph.edges()]


def _warn_of_merged_edges(text: str, file: str) -> None:
    """Warn of the transitions that are lost because the graph is strict.

    In a strict graph, Graphviz merges the edges between two states, and keeps the last value of each attribute. To
    see the edges as they were written, the text is parsed again without the word `strict`.
    """
    text_without_strict = _STRICT.sub(lambda match: match["comments"], text, count=1)
    counts: Counter[str] = Counter()
    for edge in _edges(_parse(text_without_strict, file), file):
        keys = set(map(keyword, edge.attributes))
        if "label" in keys or keys & TIMING_KEYS:  # any other edge only restyles an earlier one
            counts[f"{edge.source} -> {edge.target}"] += 1
    merged = [name for name, count in counts.items() if count > 1]
    if merged:
        warn(
            f"{file}: the graph is strict, so of the parallel edges {listed(merged)} only the last is read; to keep "
            "them all, remove the word `strict`"
        )
