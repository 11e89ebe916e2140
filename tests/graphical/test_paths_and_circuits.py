"""Simple paths, nested circuits and the base state, against lists worked out from their definitions and networkx."""

import math

import networkx as nx
import pytest
from small_graphs import SUNITA_GOEL, as_digits, complete_graph, graph_of, random_graph, two_way_line

from rpgt import limits
from rpgt.errors import LimitError
from rpgt.graphical.circuits import PathSearch


def states_of(circuits):
    return as_digits(circuit.states for circuit in circuits)


def test_paths_come_shortest_first_and_then_in_the_order_of_the_nodes():
    search = PathSearch(graph_of("02 01 03 23 13 12"))
    assert as_digits(search.paths("0", "3")) == ["03", "013", "023", "0123"]
    assert as_digits(search.paths("0", "3", avoided=frozenset("1"))) == ["03", "023"]
    assert search.paths("3", "0") == []


@pytest.mark.parametrize("seed", range(10))
def test_paths_and_circuits_are_those_of_networkx(seed):
    graph = random_graph(seed)
    search = PathSearch(graph)
    for end in "12345":
        assert sorted(search.paths("0", end)) == sorted(map(tuple, nx.all_simple_paths(graph, "0", end)))
    for state in graph:
        expected = []
        for cycle in nx.simple_cycles(graph):
            if state in cycle:
                start = cycle.index(state)
                expected.append((*cycle[start:], *cycle[:start], state))
        assert sorted(circuit.states for circuit in search.circuits(state)) == sorted(expected)


@pytest.mark.parametrize("size", [3, 4, 5, 6])
def test_counts_of_paths_and_circuits_in_a_complete_graph(size):
    search = PathSearch(complete_graph(size))
    # A path or a circuit is an ordered choice of k states to pass through.
    assert len(search.paths("0", "1")) == sum(math.perm(size - 2, k) for k in range(size - 1))
    assert len(search.circuits("0")) == sum(math.perm(size - 1, k) for k in range(1, size))


def test_a_self_loop_is_a_circuit():
    assert states_of(PathSearch(graph_of("00 01 10")).circuits("0")) == ["00", "010"]


def test_the_circuits_of_sunita_and_goel():
    circuits = PathSearch(graph_of(SUNITA_GOEL)).circuits("0")
    assert states_of(circuits) == ["010", "030", "0120"]
    assert [states_of(circuit.nested) for circuit in circuits] == [["141"], [], ["141"]]


def test_a_nested_circuit_avoids_the_states_before_it_at_every_depth():
    search = PathSearch(graph_of("01 10 12 21 20 23 32"))
    there_and_back, round_trip = search.circuits("0")
    assert states_of(there_and_back.nested) == ["121"]
    # The circuit (2,1,2) passes through 1, which comes before 2, so it does not hang there.
    assert states_of(round_trip.nested) == ["121", "232"]
    assert states_of(there_and_back.nested[0].nested) == ["232"]
    # (1,2,1) is listed once for each of the two primary circuits, but is one distinct circuit.
    assert states_of(search.circuits_at_depth("0", 2)) == ["121", "121", "232"]
    assert as_digits(search.hanging_on([("0", "1"), ("0", "1", "2")], depth=1)) == ["121", "232"]
    assert as_digits(search.hanging_on([("0", "1"), ("0", "1", "2")], depth=2)) == ["232"]


def test_circuits_nest_as_deep_as_a_line_is_long():
    search = PathSearch(two_way_line(7))
    by_depth = [states_of(search.circuits_at_depth("0", depth)) for depth in range(1, 8)]
    assert by_depth == [["010"], ["121"], ["232"], ["343"], ["454"], ["565"], []]


def test_the_base_state_has_the_most_primary_circuits():
    search = PathSearch(graph_of("01 10 12 21 13 31"))
    assert search.base_state("0123", initial="0")[:2] == ("1", "it has the most primary circuits (3)")


def test_a_tie_goes_to_the_fewest_secondary_circuits():
    # On a line of five, the inner states have two primary circuits each. Two secondary ones hang on those of state 2,
    # and one on those of states 1 and 3. Each of these two then has one tertiary circuit.
    base, reason, _ = PathSearch(two_way_line(5)).base_state("01234", initial="2")
    assert base == "1"
    assert "among 1, 2, 3, the fewest secondary circuits (1)" in reason
    assert "ties with 3" in reason and reason.endswith("comes first")


def test_a_tie_goes_to_the_fewest_tertiary_circuits():
    # On a line of seven with a self-loop at each end, every inner state has two primary and two secondary circuits.
    # Their numbers of tertiary circuits are 1, 2, 2, 2 and 1.
    graph = two_way_line(7)
    graph.add_edges_from(["00", "66"])
    base, reason, _ = PathSearch(graph).base_state("12345", initial="3")
    assert base == "1"
    assert "among 1, 2, 3, 4, 5, the fewest tertiary circuits (1)" in reason


def test_a_full_tie_goes_to_the_initial_state():
    search = PathSearch(graph_of("01 12 20"))
    base, reason, _ = search.base_state("012", initial="2")
    assert base == "2" and reason.endswith("is the initial state")
    assert search.base_state("012", initial="elsewhere").state == "0"


def test_a_lone_state_is_its_own_base():
    assert PathSearch(graph_of("01")).base_state(["1"], initial="0")[:2] == ("1", "it is the only state of its class")


def test_a_list_that_is_too_long_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "LISTED", 15)
    with pytest.raises(LimitError, match="more than 15 paths lead from 0 to 1"):
        PathSearch(complete_graph(5)).paths("0", "1")  # there are 1 + 3 + 6 + 6


def test_questions_share_a_budget_until_it_is_reset(monkeypatch):
    monkeypatch.setattr(limits, "SEARCH_STEPS", 100)
    search = PathSearch(complete_graph(4))
    with pytest.raises(LimitError, match="too many paths and circuits"):
        for _ in range(101):
            search.paths("0", "1")
    assert len(search.reset_budget().paths("0", "1")) == 5
