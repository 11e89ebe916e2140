"""A model's diagram as a networkx graph that cannot be changed."""

from typing import NoReturn

import networkx as nx

from rpgt.model.diagram import Diagram
from rpgt.model.fields import Parsed


class _Sealed(dict[str, object]):
    """Attributes that refuse edits, which would otherwise seem to change the model. A copy is an ordinary dict."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("model.graph is read-only; edit model.graph.copy() and give that to rpgt.Model")

    __setitem__ = __delitem__ = __ior__ = update = pop = popitem = clear = setdefault = _refuse

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (dict(self),)


def frozen_graph(description: dict[str, Parsed], diagram: Diagram) -> nx.MultiDiGraph:
    """States and transitions become nodes and edges, and the other keys become attributes of the graph."""
    graph = nx.MultiDiGraph()
    entries = description.pop("states")
    graph.add_nodes_from(entries)
    for state in diagram.states:
        graph._node[state.name] = _Sealed(entries[state.name], busy=state.busy)  # noqa: SLF001 (networkx would copy it)
    for entry in description.pop("transitions", ()):
        source, target = entry.pop("from"), entry.pop("to")
        key = graph.add_edge(source, target)
        graph._adj[source][target][key] = _Sealed(entry)  # noqa: SLF001
    graph.graph = _Sealed(description)
    return nx.freeze(graph)
