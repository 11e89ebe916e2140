"""Storm, through stormpy, as an independent reader of exported PRISM files."""

import stormpy

QUERIES = {
    "mtsf": 'R{"time"}=? [ F "failed" ]',
    **{name: f'R{{"{name}"}}=? [ S ]' for name in ("availability", "busy", "visits")},
}


def result(path, measure, numbers=stormpy.numbers.Rational, elimination=False):
    """One measure, as an exact number or a rational function."""
    program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    (query,) = stormpy.parse_properties(QUERIES[measure], program)
    model = stormpy.build_model[numbers](program, [query])
    environment = stormpy.environments.default(model)
    if elimination:
        environment.solver().set_linear_equation_solver_type(stormpy.environments.EquationSolverType.ELIMINATION)
    checked = stormpy.model_checking(model, query, only_initial_states=True, environment=environment)
    return checked.get_value(model.initial_states[0])


def measures(path):
    return {name: float(result(path, name)) for name in QUERIES}
