"""The state equations, solved again from what is printed: by SciPy's integrator, and by substituting their solution."""

import json
import math
import random
import re
from collections.abc import Mapping
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import sympy
from scipy import integrate, stats
from sympy.core.function import AppliedUndef

import rpgt
from rpgt.analysis.derivation.outputs.particular_cases import results_of
from rpgt.model.model import system_of

CASES = Path(__file__).parents[2] / "cases"
t, x, s, h = sympy.symbols("t x s h")
MEASURES = ["mtsf", "availability", "unavailability", "busy", "visits", "failure_frequency", "mdt"]

# The clocks of the random models, as a model file writes them and as SciPy knows them.
CLOCKS = {
    "g": ("weibull(shape=2, scale=0.7)", stats.weibull_min(2, scale=0.7)),
    "f": ("gamma(shape=3, rate=4)", stats.gamma(3, scale=1 / 4)),
}


def random_model(seed, with_clocks=False, time="continuous"):
    """A ring with further transitions, among them loops and parallel ones. Some models have a random start."""
    draw = random.Random(seed)
    size = draw.randint(3, 5 if with_clocks else 7)
    graph = nx.MultiDiGraph()
    for state in range(size):
        status = "up" if state == 0 else "failed" if state == size - 1 else draw.choice(["up", "down", "failed", "up"])
        graph.add_node(state, status=status, busy=draw.random() < 0.5)
    pairs = [(state, (state + 1) % size) for state in range(size)]
    pairs += [(draw.randrange(size), draw.randrange(size)) for _ in range(draw.randint(1, 4))]

    parameters = {f"a{k}": draw.randint(20, 200) / (1000 if time == "discrete" else 100) for k in range(4)}
    clocks = {state: draw.choice(["g", "g", "f", None]) for state in graph} if with_clocks else {}
    if with_clocks:
        clocks[1] = "g"
    for source, target in pairs:
        weight = {"probability" if time == "discrete" else "rate": f"a{draw.randrange(4)}"}
        # A clock runs on to later states only, so that its equations in x have a closed form.
        if clocks.get(source) and clocks[source] == clocks[target] and (target < source or draw.random() < 0.2):
            weight["restart"] = True
        graph.add_edge(source, target, **weight)
    for state, clock in clocks.items():
        if clock:
            graph.add_edge(state, draw.randrange(size), clock=clock, probability=0.25)
            graph.add_edge(state, draw.randrange(size), clock=clock, probability=0.75)
    return rpgt.Model(
        graph,
        parameters=parameters,
        clocks={name: CLOCKS[name][0] for name in set(clocks.values()) if name},
        initial={0: 0.5, 1: 0.3, 2: 0.2} if seed % 3 == 0 else 0,
        time=time,
    )


def start_of(model):
    return {0: 0.5, 1: 0.3, 2: 0.2} if isinstance(model.initial, Mapping) else {0: 1}


def derivation_of(model, method, measures=MEASURES):
    (derivation,) = results_of(system_of(model), None, measures, (method,)).by_state_equations
    return derivation


def values_of(model):
    return {sympy.Symbol(name): float(value) for name, value in model.parameters.items()}


def integrated(equations, model, start, times):
    """The solution of some differential or difference equations, with a row for each time."""
    is_discrete = not isinstance(equations[0].lhs, sympy.Derivative)
    unknowns = [equation.lhs.subs(t, t - 1) if is_discrete else equation.lhs.expr for equation in equations]
    right_sides = sympy.lambdify([unknowns], [equation.rhs.subs(values_of(model)) for equation in equations])
    initial = [start.get(int(re.search(r"\d+", unknown.name)[0]), 0) for unknown in unknowns]
    if is_discrete:
        steps = [initial]
        for _ in range(max(times)):
            steps.append(right_sides(steps[-1]))
        return np.array(steps, dtype=float)[times]
    solved = integrate.solve_ivp(
        lambda _, p: right_sides(p), (0, max(times)), initial, "DOP853", times, rtol=1e-12, atol=1e-14
    )
    return solved.y.T


@pytest.mark.parametrize("time", ["continuous", "discrete"])
@pytest.mark.parametrize("seed", range(8))
def test_integrating_the_kolmogorov_equations_gives_the_transient_table(seed, time):
    model = random_model(seed, time=time)
    times = [0, 1, 2, 7]
    table = rpgt.transient(model, times, states=True)
    equations = rpgt.derive(model).state_equations()
    assert len(equations) == len(model.graph)
    expected = table[[f"state {state}" for state in model.graph]].to_numpy()
    assert integrated(equations, model, start_of(model), times) == pytest.approx(expected, abs=1e-9)

    absorbing = [equation.in_sympy() for equation in derivation_of(model, "kolmogorov").until_failure.in_time.of_states]
    statuses = dict(model.graph.nodes(data="status"))
    not_failed = [statuses[re.search(r"\d+", str(equation.lhs))[0]] != "failed" for equation in absorbing]
    reliability = integrated(absorbing, model, start_of(model), times)[:, not_failed].sum(axis=1)
    assert reliability == pytest.approx(table["reliability"].to_numpy(), abs=1e-9)


NODES, WEIGHTS = np.polynomial.legendre.leggauss(120)
AGES, WEIGHTS = 6 * (NODES + 1), 6 * WEIGHTS  # no clock outlasts the age 12


class Substitution:
    """Evaluates formulas in which every unknown is replaced by its stated solution, and each clock by SciPy's."""

    def __init__(self, model, variable_value, solutions, densities=(), parts=()):
        self.known = values_of(model) | {s: variable_value, h: variable_value}
        self.known |= {sympy.Symbol(f"mean[{name}]"): law.mean() for name, (_, law) in CLOCKS.items()}
        self.densities = {equation.left: sympy.Add(*equation.terms) for equation in densities}
        for symbol, definition in [*parts, *(part for solution in solutions for part in solution.parts)]:
            self.known[symbol] = self(definition)
        for solution in solutions:
            stated = [solution.reference, *solution.boundary_values, *solution.probabilities, *solution.totals]
            for equation in filter(None, stated):
                self.known[equation.left] = self(sympy.Add(*equation.terms))

    def __call__(self, formula, age=0.4):
        if formula in self.known:
            return self.known[formula]
        if formula == x:
            return age
        if formula in self.densities:
            return self(self.densities[formula], age)
        if isinstance(formula, sympy.Derivative):  # a central difference of the fourth order
            near = [self(formula.expr, age + k * 1e-3) for k in (-2, -1, 1, 2)]
            return np.dot(near, [1, -8, 8, -1]) / 12e-3
        if isinstance(formula, sympy.Integral):
            return np.sum(WEIGHTS * self(formula.function, AGES))
        if isinstance(formula, AppliedUndef):
            return self.function(formula, age)
        if formula.is_Number:
            return float(formula)
        arguments = [self(argument, age) for argument in formula.args]
        operations = {
            sympy.Add: sum,
            sympy.Mul: math.prod,
            sympy.Pow: lambda a: a[0] ** a[1],
            sympy.exp: lambda a: np.exp(a[0]),
        }
        return operations[formula.func](arguments)

    def function(self, call, age):
        name = call.func.__name__
        if name.startswith("P"):
            assert call.args[0] == 0, f"{call} is not stated"
            return 0  # the boundary value of a state in which no clock starts
        argument = self(call.args[0], age)
        if name.startswith("hazard"):
            law = CLOCKS[name[7]][1]
            return np.exp(law.logpdf(argument) - law.logsf(argument))
        law = CLOCKS[name[0]][1]
        if name.endswith("~"):
            return law.sf(argument)
        return np.sum(WEIGHTS * (-AGES) ** name.count("′") * np.exp(-argument * AGES) * law.pdf(AGES))

    def satisfies(self, equations):
        equations = [each if isinstance(each, sympy.Eq) else each.in_sympy() for each in equations]
        assert equations
        left, right = ([self(equation.args[side]) for equation in equations] for side in (0, 1))
        assert left == pytest.approx(right, rel=1e-8, abs=1e-9)


def laplace_transformed(equation, start):
    """Transform an equation in t, by the rules. A clock that runs at the start adds to its boundary condition."""
    unknown = next(iter(equation.lhs.atoms(AppliedUndef)))
    initial = start.get(int(unknown.name[2:-1]), 0)
    left, right = equation.lhs.subs(sympy.Derivative(unknown, t), s * unknown), equation.rhs
    if not unknown.has(x):
        right += initial

    def starred(formula):
        return formula.replace(
            lambda part: isinstance(part, AppliedUndef) and part.name.startswith("P["),
            lambda part: sympy.Function("P*" + part.name[1:])(*part.args[:-1], s),
        )

    return sympy.Eq(starred(left), starred(right), evaluate=False)


def transform_by_quadrature(seed, rate):
    """The Laplace transforms of the product's transient table."""
    nodes, weights = np.polynomial.legendre.leggauss(60)
    times = 3 * (nodes + 1)
    table = rpgt.transient(random_model(seed, with_clocks=True), times, states=True)
    return table.mul(3 * weights * np.exp(-rate * times), axis=0).sum()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_stated_transforms_satisfy_the_supplementary_variable_equations(seed):
    model = random_model(seed, with_clocks=True)
    derivation = derivation_of(model, "supplementary")
    solution = Substitution(model, 4.0, [derivation.transforms], derivation.integration.densities)

    solution.satisfies([laplace_transformed(each, start_of(model)) for each in rpgt.derive(model).state_equations()])
    solution.satisfies([*derivation.transformed.of_states, *derivation.transformed.boundary_conditions])
    solution.satisfies([*derivation.integration.integrals, *derivation.integration.reduced_equations])

    expected = transform_by_quadrature(seed, 4.0)
    for state in model.graph:
        assert solution(sympy.Function(f"P*[{state}]")(s)) == pytest.approx(expected[f"state {state}"], rel=1e-5)
    up, down = (solution(equation.left) for equation in derivation.transforms.totals)
    assert (up, down) == pytest.approx((expected["availability"], expected["unavailability"]), rel=1e-5)

    until_failure = derivation.until_failure.solution
    reliability = Substitution(model, 4.0, [until_failure])(until_failure.totals[0].left)
    assert reliability == pytest.approx(expected["reliability"], rel=1e-5)


def check_steady_state_and_measures(model, method):
    derivation = derivation_of(model, method)
    solved = rpgt.solve(model)
    parts = [part for measure in derivation.measures for part in measure.parts]
    solution = Substitution(model, 0.0, derivation.steady_state.solutions, parts=parts)
    for state, probability in solved.states.items():
        stated = solution.known.get(sympy.Symbol(f"P[{state}]"), 0)
        assert stated == pytest.approx(probability, rel=1e-8)
    for measure in derivation.measures:
        assert measure.formulas
        for formula in measure.formulas:
            assert solution(formula) == pytest.approx(solved[measure.name], rel=1e-8, abs=1e-12, nan_ok=True)
    return derivation, solution


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_steady_state_with_supplementary_variables_gives_the_measures(seed):
    model = random_model(seed, with_clocks=True)
    derivation, solution = check_steady_state_and_measures(model, "supplementary")

    # The densities are those of the transforms, with s = 0.
    for equation in derivation.integration.densities:
        density = sympy.Add(*equation.terms).replace(
            lambda part: isinstance(part, AppliedUndef) and part.name.startswith("P*"),
            lambda part: sympy.Function(part.name.replace("*", ""))(0),
        )
        solution.densities[sympy.Function(equation.left.name.replace("*", ""))(x)] = density
    equations = derivation.steady_state.equations
    solution.satisfies([*equations.of_states, *equations.boundary_conditions])
    for measure in derivation.measures:
        if measure.terms:
            assert solution(sympy.Add(*measure.terms)) == pytest.approx(measure.value, rel=1e-8)


@pytest.mark.parametrize("time", ["continuous", "discrete"])
@pytest.mark.parametrize("seed", range(6))
def test_the_stated_solutions_satisfy_the_kolmogorov_equations(seed, time):
    model = random_model(seed, time=time)
    derivation, solution = check_steady_state_and_measures(model, "kolmogorov")
    solution.satisfies(derivation.steady_state.equations.of_states)
    until_failure = derivation.until_failure
    Substitution(model, 0.7, [until_failure.solution]).satisfies(until_failure.transformed.of_states)


@pytest.mark.filterwarnings("ignore:the formulas leave out")
@pytest.mark.parametrize("name", ["two-endings", "no-repair", "mixed-start", "own-crews", "parallel-arcs", "mill"])
def test_models_with_several_closed_classes_or_none_that_recur(name):
    model = rpgt.load(CASES / f"{name}.yaml")
    derivation = derivation_of(model, "kolmogorov", ["availability", "visits"])
    solution = Substitution(model, 0.0, derivation.steady_state.solutions)
    for state, probability in rpgt.solve(model).states.items():
        assert solution.known.get(sympy.Symbol(f"P[{state}]"), 0) == pytest.approx(probability, rel=1e-9)


def test_the_equations_of_a_cold_standby_system_are_those_derived_by_hand():
    p0, p1, p2 = sympy.Function("P[0]")(t), sympy.Function("P[1]")(x, t), sympy.Function("P[2]")(x, t)
    rate, hazard = sympy.Symbol("lambda"), sympy.Function("hazard[g]")(x)
    repaired = [sympy.Integral(hazard * density, (x, 0, sympy.oo)) for density in (p1, p2)]
    assert [equation.args for equation in rpgt.derive(rpgt.load("cold-standby")).state_equations()] == [
        (p0.diff(t), -rate * p0 + repaired[0]),
        (p1.diff(t) + p1.diff(x), sympy.Mul(-1, rate + hazard, p1)),
        (p2.diff(t) + p2.diff(x), -hazard * p2 + rate * p1),  # the repair keeps its x
        (p1.subs(x, 0), rate * p0 + repaired[1]),
        (p2.subs(x, 0), 0),
    ]


def test_rates_that_are_equal_only_at_the_present_values(tmp_path):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(3), status="up")
    graph.add_node(3, status="failed")
    graph.add_edges_from([(0, 1, {"rate": "a"}), (1, 2, {"rate": "a"}), (2, 3, {"rate": "b"})])
    graph.add_edges_from([(state, state - 1, {"clock": "g"}) for state in (1, 2, 3)])
    model = rpgt.Model(graph, parameters={"a": 0.5, "b": 0.5}, clocks={"g": CLOCKS["g"][0]})
    derivation, _ = check_steady_state_and_measures(model, "supplementary")
    assert derivation.equalities == [sympy.symbols("a b")]
    solution = Substitution(model, 2.0, [derivation.transforms], derivation.integration.densities)
    solution.satisfies([*derivation.transformed.of_states, *derivation.transformed.boundary_conditions])

    rpgt.report(model, tmp_path / "a.txt", method="supplementary")
    assert "The formulas of the measures hold only for a = b" in (tmp_path / "a.txt").read_text("utf-8")


@pytest.mark.slow
def test_two_states_that_alternate_while_the_clock_runs():
    model = rpgt.load(CASES / "weather.yaml").replace({"g": CLOCKS["g"][0]})
    derivation, _ = check_steady_state_and_measures(model, "supplementary")
    integration = derivation.integration
    assert [definition.exp for _, definition in integration.parts] == [sympy.Rational(1, 2)]  # one named square root
    solution = Substitution(model, 2.0, [derivation.transforms], integration.densities, integration.parts)
    solution.satisfies([*derivation.transformed.of_states, *derivation.transformed.boundary_conditions])


@pytest.mark.slow
@pytest.mark.parametrize("method", ["kolmogorov", "both"])
def test_the_users_h_in_discrete_time(tmp_path, method):
    model = rpgt.from_matrix([["1 - h", "h"], [0.5, 0.5]], failed=[1], parameters={"h": 0.1}, time="discrete")
    rpgt.report(model, tmp_path / "a.html", method=method)
    assert "geometric transform" in (tmp_path / "a.html").read_text("utf-8")


def test_the_users_x_and_s_stay_theirs():
    model = rpgt.from_units(
        {"pump": {"failure": "x", "repair": "g"}},
        parameters={"x": 0.1, "s": 2},
        clocks={"g": "weibull(shape=2, scale=s)"},
    )
    density = rpgt.derive(model).state_equations()[1].lhs.atoms(AppliedUndef).pop()
    assert density.args == (sympy.Symbol("y"), t)
    assert derivation_of(model, "supplementary").transforms.reference.left.args == (sympy.Symbol("s′"),)


def test_an_exponential_or_geometric_clock_is_a_constant_rate():
    exponential = rpgt.load("cold-standby").replace({"g": "exponential(rate=2)"})
    p0, p1 = sympy.Function("P[0]")(t), sympy.Function("P[1]")(t)
    assert rpgt.derive(exponential).state_equations()[0].rhs == -sympy.Symbol("lambda") * p0 + 2 * p1
    assert derivation_of(exponential, "supplementary").general_clocks == ["g"]  # if it is asked for, it stays general

    graph = nx.MultiDiGraph()
    graph.add_nodes_from([(0, {"status": "up"}), (1, {"status": "failed"})])
    graph.add_edges_from([(0, 1, {"probability": 0.25}), (1, 0, {"probability": 1, "after": "g"})])
    geometric = rpgt.Model(graph, clocks={"g": "geometric(p=0.5)"}, time="discrete")
    assert rpgt.derive(geometric).state_equations()[0].args == (p0.subs(t, t + 1), 3 * p0 / 4 + p1 / 2)


def test_repeated_ratios_have_short_names(run):
    text = run("derive", "series-plant", "--method", "kolmogorov").stdout
    for line in ("rho[1] = lambda1/mu1", "rho[3] = lambda3/mu3", "P[4] = 2*rho[1]*rho[3]*P[0]", "P[0](0) = 1"):
        assert f"  {line}\n" in text
    assert "Circuits" not in text and "p[0,1]" not in text


def test_independent_units_have_a_product_form():
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((state, {"status": "up" if state < 31 else "failed"}) for state in range(32))
    for state in range(32):
        for k in range(5):
            has_failed = state & 2**k  # bit k of a state's number is for unit k + 1
            graph.add_edge(state, state ^ 2**k, rate=f"{'b' if has_failed else 'a'}{k + 1}")
    model = rpgt.Model(graph, parameters={f"{letter}{k}": k + (letter == "b") for letter in "ab" for k in range(1, 6)})
    (solution,) = derivation_of(model, "kolmogorov", ["availability"]).steady_state.solutions
    assert [str(formula) for _, formula in solution.parts[:5]] == [f"a{k}/b{k}" for k in range(1, 6)]
    assert str(solution.probabilities[6].terms[0]) == "P[0]*rho[1]*rho[2]*rho[3]"


@pytest.mark.parametrize(
    ("model", "method", "message"),
    [
        ("cold-standby", "kolmogorov", r"state 1: clock g is gamma.* are supplementary, rpgt and recursive"),
        ("preventive-maintenance", "supplementary", r"state 0: the general clocks f, h run .* are rpgt and recursive"),
        ("two-weathers", "supplementary", r"state 3: clock g is paused.* are rpgt and recursive"),
        ("gupta-bhardwaj", "supplementary", r"time is discrete.* are kolmogorov, rpgt and recursive"),
        (CASES / "textile.yaml", "kolmogorov", r"state 2: the next state is drawn on entry .* are rpgt and recursive"),
        (
            CASES / "wearing-pair.yaml",
            "supplementary",
            r"state AB: the general clocks .* no method gives its form",
        ),
        ("series-plant", "kolmogorow", r"unknown method 'kolmogorow'; did you mean 'kolmogorov'"),
        ("series-plant", ",", r"name at least one method"),
    ],
)
def test_a_method_that_does_not_apply_says_why_and_which_do(run, model, method, message):
    assert re.search(message, run("derive", model, "--method", method, code=2).stderr)
    assert re.search(message, run("report", model, "--method", method, "-o", "a.txt", code=2).stderr)
    assert not Path("a.txt").exists()


def test_python_refuses_too():
    with pytest.raises(rpgt.RPGTError, match="clock g is paused"):
        rpgt.derive(rpgt.load("two-weathers")).state_equations()


def test_several_methods_in_one_report(run):
    run("report", "server-failure", "--method", "rpgt, kolmogorov,supplementary", "-o", "a.txt")
    text = Path("a.txt").read_text("utf-8")
    assert "V factors" in text and text.count("Analysis by the Chapman–Kolmogorov equations") == 1
    rpgt.report(rpgt.load("server-failure"), "b.txt", method=["kolmogorov", "rpgt"])
    assert Path("b.txt").read_text("utf-8") == text


def test_the_state_equations_in_json(run):
    data = json.loads(run("derive", "cold-standby", "--method", "supplementary", "--json").stdout)
    assert data["supplementary"][-1] == "P[2](0, t) = 0" and "relations" not in data


@pytest.mark.slow
def test_the_profit_gives_up_the_letter_of_the_state_probabilities(run):
    run("report", "cold-standby", "--method", "supplementary", "--case", "g=exponential(rate=theta)", "-o", "a.md")
    text = Path("a.md").read_text("utf-8")
    assert r"expected profit per hour, $\Pi_{0}$" in text and "p_{0,1}" not in text


@pytest.mark.slow
def test_a_manuscript_takes_the_section_and_the_formulas(run):
    Path("paper.md").write_text("{{rpgt: formula availability}}\n\n{{rpgt: section kolmogorov}}\n", "utf-8")
    run("report", "series-plant", "--method", "kolmogorov", "--template", "paper.md", "-o", "a.md")
    text = Path("a.md").read_text("utf-8")
    assert text.count(r"\rho_{1} = \frac{\lambda_{1}}{\mu_{1}}") == 1 and r"\frac{d}{d t} P_{0}(t)" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve -m mttf", "called mtsf"),
        ("solve -m MTTR", "called mdt"),
        ("derive -m mttf", "called mtsf"),
        ("transient --times 1 -m mttr", "called mdt"),
        ("solve -m reliability", "needs transient"),
    ],
)
def test_other_names_of_the_measures_point_to_ours(run, arguments, message):
    command, *options = arguments.split()
    assert message in run(command, "cold-standby", *options, code=2).stderr
