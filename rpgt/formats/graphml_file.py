"""Reading and writing a model as GraphML, the XML format of networkx and of the editor yEd.

GraphML declares each attribute once, and then refers to it by its id:

    <key id="d0" for="edge" attr.name="rate"/>
    <graph> ... <edge source="good" target="bad"> <data key="d0">0.1</data> </edge> ... </graph>

The names of the attributes are the keys of the YAML model file, and a *description* is a dict with those keys.
"""

from collections.abc import Container, Mapping
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

from rpgt import limits
from rpgt.errors import LimitError, Problems, RPGTError
from rpgt.formats.drawings import Edge, Node
from rpgt.formats.graph_description import describe_graph
from rpgt.formats.yaml_file import flow_text
from rpgt.model.fields import Parsed, Record

# Each element's place in the file is kept as an attribute with this name, which no real XML attribute can have.
_PLACE = "(place)"


class _XmlReader:
    """Parses XML into elements that know their place, and whose tags have no namespace prefix.

    It refuses a DOCTYPE, whose entities could expand without limit or refer to other files.
    """

    def __init__(self, file: str) -> None:
        self.file = file
        self.depth = 0
        self.builder = ElementTree.TreeBuilder()
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler = self._start_element
        self.parser.EndElementHandler = self._end_element
        self.parser.CharacterDataHandler = self.builder.data
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype

    def read(self, text: str) -> Element:
        """Return the root element."""
        try:
            self.parser.Parse(text.lstrip().encode(), True)  # True: this is the whole text
        except expat.ExpatError as error:
            raise RPGTError(f"{self.file}:{error.lineno}: not valid XML: {expat.ErrorString(error.code)}") from None
        return self.builder.close()

    def _place(self) -> str:
        return f"{self.file}:{self.parser.CurrentLineNumber}"

    def _start_element(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > limits.FILE_NESTING:
            raise LimitError(f"{self._place()}: elements nest deeper than {limits.FILE_NESTING} levels")
        self.builder.start(_without_prefix(tag), attributes | {_PLACE: self._place()})

    def _end_element(self, tag: str) -> None:
        self.depth -= 1
        self.builder.end(_without_prefix(tag))

    def _refuse_doctype(self, *_: object) -> None:
        raise RPGTError(
            f"{self._place()}: a DOCTYPE, and the entities it declares, have no place in a model; remove it"
        )


def _without_prefix(tag: str) -> str:
    """Return "Arrows" for "y:Arrows"."""
    return tag.rpartition(":")[2]


class _Keys:
    """The <key> elements of a file, which give each attribute its name and any default value."""

    def __init__(self, root: Element) -> None:
        self.by_id = {key.get("id"): key for key in root.findall("key")}
        self.with_defaults = [key for key in self.by_id.values() if key.findtext("default")]

    def attributes_of(self, element: Element) -> dict[str, str]:
        """Return the attributes of a graph, a node or an edge: the defaults, overridden by its <data> elements."""
        attributes = {}
        for key in self.with_defaults:
            if key.get("for", "all") in (element.tag, "all"):
                attributes[key.get("attr.name", "")] = key.findtext("default", "")
        for item in element.findall("data"):
            name = item.get("key", "")  # the id serves as the name, unless a <key> gives another
            if item.get("key") in self.by_id:
                name = self.by_id[item.get("key")].get("attr.name", name)
            attributes[name] = item.text or ""
        return attributes


def _yed_arrows(edge: Element) -> dict[str, str]:
    """Return the arrowheads that yEd draws on an edge, as the attributes that Graphviz would have for them."""
    arrows = edge.find(".//Arrows")
    if arrows is None:
        return {}
    return {"dir": "both", "arrowtail": arrows.get("source", "none"), "arrowhead": arrows.get("target", "none")}


def read_graphml(text: str, file: str, problems: Problems) -> Record:
    """Return the description of the model in a GraphML file."""
    root = _XmlReader(file).read(text)
    graphs = root.findall("graph")
    if root.tag != "graphml" or len(graphs) != 1 or root.find(".//hyperedge") is not None:
        raise RPGTError(f"{file}: a GraphML file must hold one graph, of nodes and plain edges")
    graph = graphs[0]
    keys = _Keys(root)

    nodes: dict[str, Node] = {}
    for node in graph.iter("node"):
        name = node.get("id", "")
        if name in nodes:
            problems.add(node.attrib[_PLACE], f"the state {name!r} is given twice")
        if node.find("graph") is None:  # a node with a graph in it is only a box around other nodes
            nodes[name] = Node(node.attrib[_PLACE], keys.attributes_of(node))

    directed_by_default = "true" if graph.get("edgedefault", "directed") == "directed" else "false"
    edges = []
    for edge in graph.iter("edge"):
        where = edge.attrib[_PLACE]
        if edge.get("directed", directed_by_default) != "true":
            raise RPGTError(
                f"{where}: the graph is undirected, so its transitions have no direction; make it a directed graph"
            )
        attributes = keys.attributes_of(edge) | _yed_arrows(edge)
        edges.append(Edge(edge.get("source", ""), edge.get("target", ""), where, attributes))
    return describe_graph(keys.attributes_of(root) | keys.attributes_of(graph), nodes, edges, file, problems)


def write_graphml(description: dict[str, Parsed]) -> str:
    """Return the GraphML file for a description."""
    keys: dict[str, dict[str, str]] = {}  # for each id in use, the XML attributes of its <key> element

    def add_data(element: Element, entries: Mapping[str, object], excluded: Container[str] = ()) -> None:
        """Give the element a <data> element for each entry. A nested value is written as YAML on one line."""
        for name, value in entries.items():
            if name in excluded:
                continue
            value_type = "boolean" if value is True else "string"
            key_id = f"{element.tag}_{name}_{value_type}"
            keys[key_id] = {"for": element.tag, "attr.name": name, "attr.type": value_type}
            item = ElementTree.SubElement(element, "data", key=key_id)
            item.text = value if isinstance(value, str) else flow_text(value)

    graph = Element("graph", edgedefault="directed")
    add_data(graph, description, excluded=("states", "transitions"))
    for name, state in description["states"].items():
        node = ElementTree.SubElement(graph, "node", id=name)
        add_data(node, state)
    for transition in description.get("transitions", ()):
        edge = ElementTree.SubElement(graph, "edge", source=transition["from"], target=transition["to"])
        add_data(edge, transition, excluded=("from", "to"))

    root = Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    for key_id, declaration in keys.items():  # GraphML needs the keys before the graph
        ElementTree.SubElement(root, "key", declaration, id=key_id)
    root.append(graph)
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"
