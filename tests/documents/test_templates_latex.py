"""Templates in LaTeX. The numbers are read from the .aux file, so they are those that LaTeX itself has given."""

import re

import pytest
from programs import pdflatex
from template_material import fill

from rpgt import RPGTError, RPGTWarning


@pytest.fixture
def filled(tmp_path):
    def fill_body(body, preamble=r"\documentclass{article}"):
        text = f"{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}\n" if preamble else body
        (tmp_path / "paper.tex").write_text(text, "utf-8")
        return fill(tmp_path / "paper.tex")

    return fill_body


def compiled_numbers(path):
    """Compile a file, check that all of it is on the page, and return the number and the page of each label."""
    pdflatex(path)
    log = pdflatex(path)
    assert not re.search("undefined|multiply|Float too large|Overfull .vbox", log)
    assert max(map(float, re.findall(r"Overfull \\hbox \(([0-9.]+)pt", log)), default=0) < 5
    labels = re.findall(
        r"\\newlabel\{([^}@]*)\}\{\{+([^{}]*)\}+\{([0-9]+)\}", path.with_suffix(".aux").read_text("utf-8")
    )
    return {label: (number, int(page)) for label, number, page in labels}


def test_comments_and_verbatim_text_are_left_alone(filled):
    body = "% {{rpgt: x}}\n\\verb|{{rpgt x| \\begin{verbatim}\n{{rpgt: x}}\n\\end{verbatim} \\\\% {{rpgt: x}}\n5\\% "
    assert filled(body + "{{rpgt: value a}}", preamble="").read_text("utf-8") == body + "0.95"


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("$A_0 = {{rpgt: value a}}$", "$A_0 = 0.95$"),
        ("{{rpgt: value tiny}}", r"\ensuremath{1.2 \times 10^{-8}}"),
        ("$x$ {{rpgt: value loss}}", r"$x$ \ensuremath{-3.5}"),
        (r"\[{{rpgt: value tiny}}^2\]", r"\[{1.2 \times 10^{-8}}^2\]"),
        (r"$\frac{{rpgt: value a}}{{rpgt: value b}}$", r"$\frac{0.95}{12.5}$"),
        (r"\textbf{{{rpgt: value a}}}", r"\textbf{0.95}"),
    ],
)
def test_values(filled, typed, expected):
    assert filled(typed, preamble="").read_text("utf-8") == expected


def test_only_what_is_needed_and_missing_is_added(filled):
    text = filled(
        "{{rpgt: table}}", "\\documentclass{article}\n\\usepackage[draft]{graphicx}\n% \\usepackage{booktabs}"
    )
    preamble = text.read_text("utf-8").split(r"\begin{document}")[0]
    assert re.findall(r"^\\usepackage.*", preamble, re.MULTILINE) == [
        r"\usepackage[draft]{graphicx}",
        r"\usepackage{booktabs}",
    ]
    assert re.findall(r"command\{(.*?)\}", preamble) == [r"\rpgtfit"]


AUTHORS_OWN = r"""
\begin{equation}x\label{e%(n)s}\end{equation}
\begin{table}[h]\caption{Mine}\label{t%(n)s}\end{table}
\begin{figure}[h]\caption{Mine}\label{f%(n)s}\end{figure}
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "preamble",
    [
        r"\documentclass{article}",
        r"\documentclass[twocolumn]{article}",
        "\\documentclass[12pt]{amsart}\n\\usepackage[latin1]{inputenc}",
        "\\documentclass{article}\n\\usepackage{caption}\n\\usepackage{hyperref}",
    ],
)
def test_numbers_run_on_and_everything_fits(filled, preamble):
    names = [
        "subsection",
        "table",
        "formula",
        "diagram",
        "long-table",
        "tall-row",
        "wide-table",
        "awkward",
        "long-formula",
    ]
    body = AUTHORS_OWN % {"n": 1} + " and ".join(f"{{{{rpgt: {name}}}}}" for name in names) + AUTHORS_OWN % {"n": 2}
    path = filled(body, preamble)
    labels = compiled_numbers(path)
    numbers = {label: number for label, (number, _) in labels.items()}
    assert [numbers[name] for name in ("t1", "rpgt-table-1", "rpgt-table-5", "t2")] == ["1", "2", "6", "7"]
    assert [numbers[name] for name in ("e1", "rpgt-equation-1", "e2", "rpgt-figure-1", "f2")] == [
        "1",
        "2",
        "4",
        "2",
        "3",
    ]
    # The long formula has its number on its last line. It must break over pages, or else a page would be overfull.
    assert labels["e2"][1] >= labels["rpgt-equation-2"][1] > labels["rpgt-equation-1"][1] + 1
    assert ("{longtable}" in path.read_text("utf-8")) == ("twocolumn" not in preamble)


@pytest.mark.slow
def test_placeholders_inside_the_authors_environments(filled):
    body = r"""
    \begin{figure}\centering {{rpgt: diagram}} \caption{Mine}\label{f}\end{figure}
    \begin{figure}{{rpgt: bare-diagram}}\end{figure}
    \begin{table}\caption{Mine}\label{t}{{rpgt: bare-table}}\end{table}
    \begin{equation}{{rpgt: bare-formula}}\label{e}\end{equation}
    \begin{equation}{{rpgt: bare-formula}}\end{equation}
    \[ {{rpgt: bare-formula}} \]

    \noindent\begin{tabular}{lp{4cm}}
    {{rpgt: bare-diagram}} & {{rpgt: table}} {{rpgt: formula}} \\ {{rpgt: value tiny}} \end{tabular}

    \noindent\parbox{5cm}{ {{rpgt: bare-table}} }
    """
    numbers = {label: number for label, (number, _) in compiled_numbers(filled(body)).items()}
    assert numbers == {
        "f": "1", "rpgt-figure-1": "1", "rpgt-figure-2": "2", "rpgt-figure-3": "3",
        "t": "1", "rpgt-table-1": "1", "rpgt-table-2": "2", "rpgt-table-3": "3",
        "e": "1", "rpgt-equation-2": "2", "rpgt-equation-4": "3",
    }  # fmt: skip


def test_sentences_cannot_go_into_an_equation(filled):
    with pytest.warns(RPGTWarning, match="paper.tex:3: .* sentences .* are left out"):
        filled(r"\begin{equation}{{rpgt: formula}}\end{equation}")


@pytest.mark.parametrize("body", [r"\caption{A {{rpgt: table}} }", "$ {{rpgt: formula}} $", r"\[ {{rpgt: diagram}} \]"])
def test_blocks_where_only_a_line_fits(filled, body):
    with pytest.raises(RPGTError, match="paper.tex:3: .* cannot stand in"):
        filled(body)


@pytest.mark.slow
def test_a_chapter_names_its_packages_and_an_output_can_be_filled_again(filled, tmp_path):
    first = filled("% !TEX root = main.tex\n{{rpgt: table}}\n{{rpgt: diagram}}\n", preamble="").read_text("utf-8")
    second = filled(first + "{{rpgt: table}}", preamble="").read_text("utf-8")
    assert second.startswith("% !TEX root")
    packages = re.search(r"needs (\\usepackage.*)", first)[1]
    (tmp_path / "main.tex").write_text(
        rf"\documentclass{{report}}{packages}\begin{{document}}\chapter{{A}}\input{{final}}\end{{document}}", "utf-8"
    )
    assert [number for number, _ in compiled_numbers(tmp_path / "main.tex").values()] == ["1.1", "1.1", "1.2"]


@pytest.mark.parametrize("typed", [r"\[x \tag{1}\]", "Table~1"])
def test_typed_numbers_are_pointed_out(filled, typed):
    with pytest.warns(RPGTWarning, match="typed numbers may be wrong.*paper.tex:4"):
        filled("{{rpgt: table}} {{rpgt: formula}}\n" + typed)


def test_placeholders_in_an_included_file_are_pointed_out(filled, tmp_path):
    (tmp_path / "results.tex").write_text("{{rpgt: value a}}", "utf-8")
    with pytest.warns(RPGTWarning, match="placeholders in results are not filled"):
        filled(r"{{rpgt: value a}} \input{results}")
