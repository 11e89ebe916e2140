"""A model's diagram as a networkx graph that cannot be changed."""

from typing import Any, NoReturn

import networkx as nx

from rpgt.model.diagram import Diagram


class _Sealed(dict[str, Any]):
    """Attributes that refuse edits, which would otherwise seem to change the model. A copy is an ordinary dict."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("model.graph is read-only; edit model.graph.copy() and give that to rpgt.Model")

    __setitem__ = __delitem__ = __ior__ = update = pop = popitem = clear = setdefault = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def frozen_graph(description: dict[str, Any], diagram: Diagram) -> nx.MultiDiGraph:
    """States and transitions become nodes and edges, and the other keys become attributes of the graph."""
    graph = nx.MultiDiGraph()
    entries = description.pop("states")
    graph.add_nodes_from(entries)
    for state in diagram.states:
        graph._node[state.name] = _Sealed(entries[state.name], busy=state.busy)
    for entry in description.pop("transitions", ()):
        source, target = entry.pop("from"), entry.pop("to")
        key = graph.add_edge(source, target)
        graph._adj[source][target][key] = _Sealed(entry)
    graph.graph = _Sealed(description)
    return nx.freeze(graph)
