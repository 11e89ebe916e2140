"""A model as a networkx graph that cannot be changed, for `Model.graph`."""

from typing import NoReturn

import networkx as nx

from rpgt.model.description import describe
from rpgt.model.fields import Exported
from rpgt.model.reading.keys import MANUSCRIPT_KEYS
from rpgt.model.system import System


class _ReadOnlyAttributes(dict[str, object]):
    """Attributes that refuse edits, which would otherwise seem to change the model. A copy is an ordinary dict."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("model.graph is read-only; edit model.graph.copy() and give that to rpgt.Model")

    __setitem__ = __delitem__ = __ior__ = update = pop = popitem = clear = setdefault = _refuse

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (dict(self),)


def frozen_graph(system: System) -> nx.MultiDiGraph:
    """Return a graph with a node for each state and an edge for each transition.

    Their attributes are the keys of the model file. The file's other keys are the attributes of the graph itself. A
    list or dict among the values, such as the parameters, is not protected. It is a copy, so editing it changes no
    model.
    """
    description = describe(system)
    state_entries = description.pop("states")
    transition_entries = description.pop("transitions", ())
    for key in description.keys() & MANUSCRIPT_KEYS:
        # If a copy of the graph is edited until these entries no longer apply, `Model` drops them without complaint.
        description[key] = Exported(description[key])

    # `nx.freeze` protects the nodes and edges, but not their attributes. The public methods of networkx would copy
    # read-only attributes into plain dicts, so they are put directly into the graph's private tables.
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(state_entries)
    for state in system.diagram.states:
        # `busy` says whether the server is at work. A description leaves it out where it is false, but every node gets
        # it, so that users can read it without giving a default.
        graph._node[state.name] = _ReadOnlyAttributes(state_entries[state.name], busy=state.busy)  # noqa: SLF001
    for entry in transition_entries:
        source = entry.pop("from")
        target = entry.pop("to")
        key = graph.add_edge(source, target)
        # The tables of successors (`_adj`) and of predecessors share this dict of edges, so one assignment covers both.
        graph._adj[source][target][key] = _ReadOnlyAttributes(entry)  # noqa: SLF001
    graph.graph = _ReadOnlyAttributes(description)
    return nx.freeze(graph)
