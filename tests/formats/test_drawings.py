"""Graphs and matrices that are easily misread. The right values were derived by hand."""

import networkx as nx
import pytest
from reference import CASES, close, from_text

import rpgt

GRAPHS = CASES / "graphs"
REST = "worn -> dead [label=0.2]; dead -> good [label=0.6] }"
START = "digraph { good; worn; dead [status=failed]; "


def measures(model):
    return [rpgt.solve(model)[name] for name in ("mtsf", "availability")]


def test_arrows_are_read_as_they_are_drawn(tmp_path):
    assert measures(rpgt.load(GRAPHS / "arrow-back.dot")) == close([30, 18 / 19])
    assert measures(rpgt.load(GRAPHS / "arrow-both.dot")) == close([20, 12 / 13])
    for edges in (
        "good -> worn [label=0.1, dir=both, arrowtail=dot]; good -> worn [label=0.3, dir=both, arrowhead=none]; ",
        "{ edge [dir=back]; worn -> good [label=0.1]; good -> worn [label=0.3] } ",
    ):
        assert measures(from_text(START + edges + REST, tmp_path, ".dot")) == close([30, 18 / 19])


def test_an_arrow_that_yed_draws_backwards(tmp_path):
    text = """<graphml xmlns:y="y"><graph>
    <node id="up"/><node id="down"><data key="status">failed</data></node>
    <edge source="up" target="down"><data key="rate">0.1</data><y:Arrows source="none" target="standard"/></edge>
    <edge source="up" target="down"><data key="rate">0.4</data><y:Arrows source="standard" target="none"/></edge>
    </graph></graphml>"""
    assert measures(from_text(text, tmp_path, ".graphml")) == close([10, 0.8])


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("step-probabilities.dot", {}, "read as rates, but they sum to 1 .* time=discrete"),
        ("failed-node-first.dot", {}, "starts in the failed state dead"),
        ("strict.dot", {}, "of the parallel edges up -> down only the last is read"),
        ("counts-zero-diagonal.csv", {"failed": "dead"}, "look like counts"),
    ],
)
def test_an_ambiguous_file_gets_a_warning(name, options, words):
    with pytest.warns(rpgt.RPGTWarning, match=f"{name}: .*{words}"):
        rpgt.load(GRAPHS / name, **options)


@pytest.mark.parametrize(
    ("suffix", "text", "words"),
    [
        (".dot", 'digraph { a -> a [label="1 - p"]; a -> b [label=p]; b -> a [label=q] }', "sum to 1"),
        (".dot", START + "good -> worn [label=0.1, dir=none]; " + REST, "drawn with no arrowhead"),
        (".dot", START + 'good -> worn [label="0.1/0.3", dir=both]; ' + REST, "one quotient for both"),
        (".dot", "digraph { worn [status=reduced]; good -> worn [label=1]; " + REST, "starts in worn"),
        (".gv", "// strict\nSTRICT digraph { a -> b [rate=1]; a -> b [rate=1]; b -> a [rate=3] }", "parallel edges"),
        (".yaml", "states: {bad: failed, ok: up}\ntransitions: [{from: bad, to: ok, rate: 1}]", "failed state bad"),
        (".csv", "from,to,rate,failed\nbad,ok,2,no\nok,bad,0.1,yes", "failed state bad"),
        (".csv", "from;to;rate;failed\nok;bad;1,500;yes\nbad;ok;2;no", "csv:2: the comma in 1,500"),
        (".csv", ",a,b,dead\na,0,10,0\nb,6,0,4\ndead,3,0,0", "look like counts"),
        (".csv", ",a,b,dead\na,0,100,0\nb,60,0,40\ndead,100,0,0", "probabilities in per cent"),
    ],
)
def test_other_files_of_the_same_kinds(tmp_path, suffix, text, words):
    options = {"failed": "dead"} if text.startswith(",") else {}
    with pytest.warns(rpgt.RPGTWarning, match=words):
        from_text(text, tmp_path, suffix, **options)


def test_a_graph_in_python_that_starts_failed():
    graph = nx.DiGraph([("bad", "ok", {"rate": 1}), ("ok", "bad", {"rate": 0.1})])
    graph.nodes["bad"]["status"] = "failed"
    with pytest.warns(rpgt.RPGTWarning, match="starts in the failed state bad"):
        rpgt.Model(graph)
    assert rpgt.solve(rpgt.Model(graph, initial="bad"))["mtsf"] == 0


def test_following_the_advice_gives_the_right_value_and_no_warning(tmp_path):
    def edited(name, old, new):
        return from_text((GRAPHS / name).read_text("utf-8").replace(old, new), tmp_path, ".dot")

    steps = edited("step-probabilities.dot", "{", "{ time=discrete;")
    assert rpgt.transient(steps, [1, 2, 5]).reliability.tolist() == close([1, 0.98, 0.88984])
    assert edited("step-probabilities.dot", "{", "{ time=continuous;").time == "continuous"
    assert measures(edited("failed-node-first.dot", "{", "{ initial=good;")) == close([30, 18 / 19])
    assert measures(rpgt.load(GRAPHS / "failed-node-first.dot", initial="good")) == close([30, 18 / 19])
    assert measures(edited("strict.dot", "strict", "")) == close([20, 10 / 11])
    restyled = edited("strict.dot", "[label=0.04]", "[color=red]")
    assert measures(restyled) == close([100, 50 / 51])
    rates = rpgt.load(GRAPHS / "counts-zero-diagonal.csv", failed="dead", time="continuous")
    assert rpgt.solve(rates)["mtsf"] == close(0.5)
