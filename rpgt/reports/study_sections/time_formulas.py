"""The measures as formulas in time: typeset for a document, as lines of text for the screen, and as JSON."""

from collections.abc import Iterator

import sympy

from rpgt.analysis.derivation.formulas.formula_text import formula_text
from rpgt.analysis.derivation.in_time.in_numbers import DIGITS_OF_A_FLOAT, digits_in
from rpgt.documents.document import Block, Equation, Line, Math, Paragraph, Run, tex_width
from rpgt.documents.numbering import HERE
from rpgt.kernel.symbols import t
from rpgt.pictures.line_breaking import Side
from rpgt.reports.derivation_sections.parts import with_abbreviations
from rpgt.reports.sentences import in_words
from rpgt.reports.study_sections.curve_wording import CurveWording
from rpgt.reports.study_sections.wording import Wording, given_number
from rpgt.studies.families import Point
from rpgt.studies.formulas_in_time import Formulas, TimeFormulas
from rpgt.studies.points import point_text

_MOST_TYPESET_DIGITS = 36  # a longer number, with a power of ten and a function around it, does not fit a line
_ROOM_BESIDE_A_TERM = 5  # ems, for its indent and its sign; empirical


def _terms_in_order(formula: sympy.Expr) -> list[sympy.Expr]:
    """Return the terms of a formula in numbers, with those that decay most slowly first."""

    def rank(term: sympy.Expr) -> tuple[float, str, int, bool]:
        exponents = [factor.args[0] / t for factor in term.atoms(sympy.exp)]
        exponents += [sympy.log(abs(power.base)) for power in term.atoms(sympy.Pow) if power.exp == t]
        decay_rate = sympy.oo if term.has(sympy.KroneckerDelta) else -sum(exponents)
        angles = [wave.args[0] for wave in term.atoms(sympy.cos, sympy.sin)]
        power = term.as_powers_dict().get(t, 0)
        return float(decay_rate), str(angles), power, term.has(sympy.sin)

    return sorted(sympy.Add.make_args(formula), key=rank)


def _text(formula: sympy.Expr) -> str:
    if formula.free_symbols - {t}:
        return formula_text(formula)
    return " + ".join(map(formula_text, _terms_in_order(formula))).replace("+ -", "- ")


def formula_lines(result: TimeFormulas) -> Iterator[Block]:
    """Yield each formula as one line of plain text, which can be copied whole."""
    for point, formulas in zip(result.points, result.formulas):
        if point:
            yield Paragraph(f"At {point_text(point)}:")
        yield from (Equation(lines=[], text=f"{name} = {_text(formula)}") for name, formula in formulas.items())


def formula_data(result: TimeFormulas) -> object:
    """Return the text of each formula by its name or, over a grid, a list of the points with their formulas."""
    texts = [{name: _text(formula) for name, formula in formulas.items()} for formulas in result.formulas]
    if not result.points[0]:
        return texts[0]
    return [{"at": point, "formulas": formulas} for point, formulas in zip(result.points, texts)]


def formula_blocks(result: TimeFormulas, wording: Wording) -> Iterator[Block]:
    """Yield the formulas of each point as one numbered equation, after a sentence that introduces it."""
    transform = "geometric" if wording.system.time == "discrete" else "Laplace"
    for index, (point, formulas) in enumerate(zip(result.points, result.formulas)):
        where = ["For ", *_point_phrase(point, wording), ", "] if point else []
        if index == 0:
            opening = "inverting" if where else "Inverting"
            sentence = [*where, f"{opening} the {transform} transforms by partial fractions gives ", HERE, "."]
        else:
            sentence = [*where, "the result is ", HERE, "."]
        yield from _point_blocks(sentence, formulas, wording)


def _point_phrase(point: Point, wording: Wording) -> list[Run]:
    phrases: list[Line] = []
    for name, value in point.items():
        if name in wording.system.clocks:
            phrases.append([*wording.setting(name), f" {wording.clock_value(name, value)}"])
        elif isinstance(value, str):  # an expression
            phrases.append([*wording.mention(name), f" = {value}"])
        else:
            phrases.append(wording.equals(name, given_number(value)))
    return in_words(phrases)


def _point_blocks(sentence: list[Run], formulas: Formulas, wording: Wording) -> Iterator[Block]:
    typesetter = wording.typesetter
    symbol = CurveWording(wording).symbol
    too_long = [name for name, formula in formulas.items() if digits_in(formula) > _MOST_TYPESET_DIGITS]

    # The first case of a formula is the one that holds at the values of the study.
    shown = {}
    conditions: dict[sympy.Expr, None] = {}
    for name, formula in formulas.items():
        if isinstance(formula, sympy.Piecewise):
            formula, condition = formula.args[0]
            conditions |= dict.fromkeys(sorted(condition.atoms(sympy.Eq), key=str))
        if name not in too_long:
            shown[name] = formula

    if conditions:
        sides: list[Line] = [[typesetter.formula(each.lhs), " = ", typesetter.formula(each.rhs)] for each in conditions]
        sentence += [" This is written for ", *in_words(sides), ", which holds here and makes some roots coincide."]
    if any(digits_in(formula) > DIGITS_OF_A_FLOAT for formula in shown.values()):
        sentence.append(" Where the numbers are long, the terms nearly cancel, and all the digits are needed.")
    if any(formula.has(sympy.KroneckerDelta) for formula in shown.values()):
        sentence += [" Kronecker's ", Math(r"\delta_{kt}", "KroneckerDelta(k, t)"), " is 1 if ", Math("t = k", "t = k")]
        sentence.append(", and otherwise 0.")
    equations = (
        equation
        for name, formula in shown.items()
        for equation in typesetter.equations(symbol(name), _side(formula, wording))
    )
    yield from with_abbreviations(sentence, equations, typesetter)
    if too_long:
        yield Paragraph(
            [
                "No formula is shown for ",
                *in_words([symbol(name) for name in too_long], before_last=" or "),
                ", because its terms cancel so nearly that their numbers would be too long for a line.",
            ]
        )


def _side(formula: sympy.Expr, wording: Wording) -> Side:
    """Return a formula for an equation. In numbers, a term that is too wide for a line is cut between its factors."""
    if formula.free_symbols - {t}:
        return formula
    typesetter = wording.typesetter
    pieces = []
    for term in _terms_in_order(formula):
        whole = typesetter.formula(term)
        if tex_width(whole.tex) <= typesetter.page - _ROOM_BESIDE_A_TERM:
            pieces.append(whole)
            continue
        factors = sorted(term.args, key=lambda factor: factor.has(sympy.cos, sympy.sin))  # the number stays first
        first, *others = map(typesetter.formula, factors)
        pieces += [first, *(Math(rf"\times {factor.tex}", f"*{factor.text}") for factor in others)]
    return pieces
