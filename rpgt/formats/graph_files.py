"""DOT and GraphML, whose attributes are the model file's keys. No other file or address is ever opened."""

import difflib
import os
import re
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from xml.etree import ElementTree
from xml.parsers import expat

from rpgt import limits
from rpgt.errors import LimitError, Problems, RPGTError, listed, warn
from rpgt.formats.drawings import Attributes, Edge, as_drawn, warn_of_step_probabilities
from rpgt.formats.yaml_file import flow_text, read_nested
from rpgt.model.distributions.distribution import parse_distribution
from rpgt.model.expressions.expression import Expr, parse
from rpgt.model.expressions.names import canonical
from rpgt.model.expressions.time_units import UNIT_WORDS
from rpgt.model.fields import Parsed, Record, as_text, blank, keyword, located, named
from rpgt.model.reading.reader import KEYS, STATE_KEYS, TRANSITION_KEYS

_GRAPH_KEYS = [key for key in KEYS if key not in ("states", "transitions")]
_NESTED = ("parameters", "clocks", "measures", "ties", "position", "initial")
_DRAWING = ("ratio", "rotate", "pos", "xlabel", "lp", "style", "taillabel", "labelloc", "id")
_STRICT = re.compile(r"\A(?P<comments>(?:\s|/\*.*?\*/|//[^\n]*|#[^\n]*)*+)strict", re.DOTALL | re.IGNORECASE)
_UNDIRECTED = "the graph is undirected, so its transitions have no direction; make it a directed graph"


def _kept(
    attributes: Attributes, keys: Iterable[str], where: str, problems: Problems, states: Iterable[str] = ()
) -> Record:
    """The attributes that are keys of the model file. The others are for drawing, unless they look misspelt."""
    found = Record()
    found.where = where
    for name, text in attributes.items():
        if (key := keyword(name)) in keys and text.strip():
            is_nested = key in _NESTED and (key != "initial" or (text.lstrip().startswith("{") and text not in states))
            found[key] = read_nested(text, where, problems) if is_nested else located(text, where)
        elif key not in (*keys, *_DRAWING) and text and (near := difflib.get_close_matches(key, keys, 1, 0.8)):
            warn(f"{where}: the attribute {name!r} is passed over; did you mean {near[0]!r}?")
    return found


def _declare(description: Record, problems: Problems) -> None:
    """Names that are used and not declared become parameters, or general clocks."""
    sections = {
        kind: dict(named(description.get(kind), kind, problems)) for kind in ("parameters", "clocks", "measures")
    }
    known = {canonical(name) for section in sections.values() for name in section} | (
        UNIT_WORDS if description.get("time_unit") else set()
    )

    def declare(name: str, kind: str) -> None:
        if canonical(name) not in known and name != "t":
            known.add(canonical(name))
            sections[kind][name] = None

    def names(text: str) -> Expr:
        for name in (expression := parse(text)).names:
            declare(name, "parameters")
        return expression

    rows = [*description["transitions"], *description["states"].values()]
    for clock in (row[key] for row in rows for key in ("clock", "after") if key in row):
        declare(clock.strip(), "clocks")
    texts = [row[key] for row in rows for key in ("rate", "probability", "capacity") if key in row]
    for text in dict.fromkeys(text for text in (*texts, *sections["parameters"].values()) if isinstance(text, str)):
        with suppress(RPGTError):  # the model's reader reports it, with its place
            names(text)
    for law in (law for law in sections["clocks"].values() if not blank(law)):
        with suppress(RPGTError):
            parse_distribution(as_text(law), names)
    description |= sections


def _described(
    top: Attributes,
    nodes: Mapping[str, tuple[str, Attributes]],
    edges: Iterable[Edge],
    file: str,
    problems: Problems,
) -> Record:
    description = _kept(top, _GRAPH_KEYS, file, problems, nodes)
    description["states"] = {
        located(name, where): _kept(own, STATE_KEYS, where, problems) for name, (where, own) in nodes.items()
    }
    description["transitions"] = []
    labelled = []
    for source, target, where, own in as_drawn(edges):
        description["transitions"].append(row := _kept(own, TRANSITION_KEYS[2:], where, problems))
        row |= {"from": source, "to": target}
        if not row.keys() & {"rate", "clock", "probability", "after"} and (
            label := _kept(own, ["label"], where, problems)
        ):
            row["probability" if keyword(description.get("time", "")) == "discrete" else "rate"] = label["label"]
            labelled.append(row)
    _declare(description, problems)
    if "time" not in description and len(labelled) == len(description["transitions"]):
        warn_of_step_probabilities(description, file)
    return description


def _parsed_dot(text: str, file: str) -> Parsed:
    """Graphviz tells of a syntax error only on standard error, so that is caught for a moment."""
    import pygraphviz

    sys.stderr.flush()
    with tempfile.TemporaryFile() as said:
        usual, graph = os.dup(2), None
        try:
            os.dup2(said.fileno(), 2)
            with suppress(ValueError):
                graph = pygraphviz.AGraph(string=text)
        finally:
            os.dup2(usual, 2)
            os.close(usual)
        said.seek(0)
        cause = said.read().decode(errors="replace")
    if graph is not None and not cause.strip():
        return graph
    line = re.search(r"in line ([0-9]+)( near '.*')?", cause)
    raise RPGTError(
        f"{file}{':' + line[1] if line else ''}: not valid DOT{(line and line[2]) or ''}; put any value that is "
        "more than one word or number in double quotes"
    )


def read_dot(text: str, file: str, problems: Problems) -> Record:
    depth = graphs = 0
    for token in re.findall(r'"(?:[^"\\]|\\.)*"|/\*.*?\*/|//[^\n]*|^#[^\n]*|[{}]', text, re.DOTALL | re.MULTILINE):
        depth, graphs = depth + (token == "{") - (token == "}"), graphs + (token == "{" and not depth)
        if depth > limits.FILE_NESTING:
            raise LimitError(f"{file}: subgraphs nest deeper than {limits.FILE_NESTING} levels")
    if graphs != 1:
        raise RPGTError(f"{file}: a DOT file must hold one graph, as in digraph {{ a -> b [rate=2] }}")
    graph = _parsed_dot(text, file)
    if not graph.is_directed():
        raise RPGTError(f"{file}: {_UNDIRECTED} (digraph, with ->)")

    nodes = {str(node): (file, _dot_attributes(node, graph.node_attr)) for node in graph.nodes()}
    edges = _dot_edges(graph, file)
    if graph.is_strict():
        _warn_of_merged_edges(text, file)
    return _described(dict(graph.graph_attr), nodes, edges, file, problems)


def _dot_attributes(thing: Parsed, defaults: Attributes) -> dict[str, str]:
    attributes = {key: thing.attr.get(key) for key in defaults}
    return {key: value for key, value in attributes.items() if value and value != "\\N"}


def _dot_edges(graph: Parsed, file: str) -> list[Edge]:
    return [(str(edge[0]), str(edge[1]), file, _dot_attributes(edge, graph.edge_attr)) for edge in graph.edges()]


def _warn_of_merged_edges(text: str, file: str) -> None:
    """In a strict graph, Graphviz merges the edges between two states, and keeps the last value of each attribute."""
    loose_text = _STRICT.sub(lambda match: match["comments"], text, count=1)
    timed = Counter(
        f"{source} -> {target}"
        for source, target, _, attributes in _dot_edges(_parsed_dot(loose_text, file), file)
        if {"label", "rate", "probability", "clock", "after"} & set(map(keyword, attributes))
    )
    if merged := [edge for edge, count in timed.items() if count > 1]:
        warn(
            f"{file}: the graph is strict, so of the parallel edges {listed(merged)} only the last is read; to keep "
            "them all, remove the word `strict`"
        )


def _elements(text: str, file: str) -> ElementTree.Element:
    """The XML without its namespaces, with each element's line as its attribute "(line)"."""
    parser, builder, depth = expat.ParserCreate("utf-8"), ElementTree.TreeBuilder(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > limits.FILE_NESTING:
            raise LimitError(
                f"{file}:{parser.CurrentLineNumber}: elements nest deeper than {limits.FILE_NESTING} levels"
            )
        builder.start(tag.rpartition(":")[2], attributes | {"(line)": f"{file}:{parser.CurrentLineNumber}"})

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse(*_: object) -> None:
        raise RPGTError(
            f"{file}:{parser.CurrentLineNumber}: a DOCTYPE, and the entities it declares, have no place in a "
            "model; remove it"
        )

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, builder.data
    parser.StartDoctypeDeclHandler = refuse
    try:
        parser.Parse(text.lstrip().encode(), True)
    except expat.ExpatError as error:
        raise RPGTError(f"{file}:{error.lineno}: not valid XML: {expat.ErrorString(error.code)}") from None
    return builder.close()


def _yed_arrows(edge: ElementTree.Element) -> dict[str, str]:
    """The arrowheads that yEd draws on an edge, as the attributes of DOT."""
    arrows = edge.find(".//Arrows")
    if arrows is None:
        return {}
    return {"dir": "both", "arrowtail": arrows.get("source", "none"), "arrowhead": arrows.get("target", "none")}


def read_graphml(text: str, file: str, problems: Problems) -> Record:
    root = _elements(text, file)
    if root.tag != "graphml" or len(graphs := root.findall("graph")) != 1 or root.find(".//hyperedge") is not None:
        raise RPGTError(f"{file}: a GraphML file must hold one graph, of nodes and plain edges")
    keys = {key.get("id"): key for key in root.findall("key")}
    defaults = [(key.get("for", "all"), key.get("attr.name", ""), key.findtext("default")) for key in keys.values()]

    def given(element: ElementTree.Element) -> dict[str, str]:
        found = {name: value for kind, name, value in defaults if value and kind in (element.tag, "all")}
        for data in element.findall("data"):
            key = keys.get(data.get("key"))
            found[data.get("key", "") if key is None else key.get("attr.name", key.get("id", ""))] = data.text or ""
        return found

    nodes, edges, directed = {}, [], graphs[0].get("edgedefault", "directed") == "directed"
    for node in graphs[0].iter("node"):
        if (name := node.get("id", "")) in nodes:
            problems.add(node.attrib["(line)"], f"the state {name!r} is given twice")
        if node.find("graph") is None:
            nodes[name] = (node.attrib["(line)"], given(node))
    for edge in graphs[0].iter("edge"):
        if edge.get("directed", str(directed).lower()) != "true":
            raise RPGTError(f"{edge.attrib['(line)']}: {_UNDIRECTED}")
        attributes = given(edge) | _yed_arrows(edge)
        edges.append((edge.get("source", ""), edge.get("target", ""), edge.attrib["(line)"], attributes))
    return _described(given(root) | given(graphs[0]), nodes, edges, file, problems)


def write_graphml(description: dict[str, Parsed]) -> str:
    root, keys = (
        ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns"),
        dict[str, dict[str, str]](),
    )
    graph = ElementTree.Element("graph", edgedefault="directed")

    def fill(element: ElementTree.Element, entries: Mapping[str, object], but: tuple[str, ...] = ()) -> None:
        for name, value in ((name, value) for name, value in entries.items() if name not in but):
            kind = "boolean" if value is True else "string"
            keys[key := f"{element.tag}_{name}_{kind}"] = {"for": element.tag, "attr.name": name, "attr.type": kind}
            ElementTree.SubElement(element, "data", key=key).text = (
                value if isinstance(value, str) else flow_text(value)
            )

    fill(graph, description, ("states", "transitions"))
    for name, entry in description["states"].items():
        fill(ElementTree.SubElement(graph, "node", id=name), entry)
    for entry in description.get("transitions", ()):
        fill(ElementTree.SubElement(graph, "edge", source=entry["from"], target=entry["to"]), entry, ("from", "to"))
    root.extend([*(ElementTree.Element("key", own, id=key) for key, own in keys.items()), graph])
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"
