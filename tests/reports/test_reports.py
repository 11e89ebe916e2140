"""Whole reports, in every format. The model `awkward` has names and labels that would be markup if not escaped."""

import html
import re
import sys
import zipfile
from xml.etree import ElementTree

import pytest
import sympy
import workloads
from programs import libreoffice, pdflatex
from reference import PAPERS, ROOT, load

import rpgt
from rpgt.documents.document import PAGE_WIDTH, Math, tex_width
from rpgt.model.model import system_of
from rpgt.pictures.typeset import Typesetter

ORDER = ["Notation", "States", "Assumptions", "Transition diagram", "Circuits", "Paths between the states",
         "Base state", "Paths from the base state", "Transition probabilities", "Mean sojourn times", "V factors",
         "Measures of system effectiveness", "Numerical results", "Particular cases"]  # fmt: skip


@pytest.fixture(scope="module")
def awkward():
    return rpgt.load(ROOT / "tests" / "awkward.yaml")


def written(model, path, **options):
    """Write a report and return its source: for Word, the XML of its body."""
    rpgt.report(model, path, **options)
    if path.suffix == ".docx":
        return zipfile.ZipFile(path).read("word/document.xml").decode()
    return path.read_text("utf-8")


@pytest.mark.slow
def test_sections_come_in_the_usual_order_of_a_paper_and_then_the_studies(tmp_path):
    text = written(
        load("age-replacement"),
        tmp_path / "paper.md",
        measures=["mtsf", "profit"],
        cases=[{"tau": 40}],
        sweeps=[{"tau": [20, 40, 60]}],
        times=[10, 30],
        sensitivity=True,
        optimize={"maximize": "profit", "over": {"tau": (5, 200)}},
        break_even={"measure": "profit", "over": {"tau": (1, 30)}},
    )
    assert re.findall("^## (.*)", text, re.MULTILINE) == [
        *ORDER,
        "Effect of the parameters",
        "Transient behaviour",
        "Sensitivity",
        "Optimum",
        "Break-even point",
    ]
    assert "231.5218001" in text and "40.2445" in text
    pictures = re.findall(r"!\[\]\((.*)\)", text)
    assert len(pictures) == 7 and all((tmp_path / name).exists() for name in pictures)


@pytest.mark.slow
def test_word_has_native_equations_and_tables(tmp_path, awkward):
    text = written(awkward, tmp_path / "paper.docx")
    runs = [node.text or "" for node in ElementTree.fromstring(text).iter() if node.tag.endswith("}t")]
    assert text.count("<m:f>") > 10 and text.count("<w:tbl>") > 5 and "<w:drawing>" in text  # m:f is a fraction
    assert "=50% & more" in runs and not any(r"\frac" in run for run in runs)


def test_html_is_one_file_in_which_text_stays_text(tmp_path, awkward):
    text = written(awkward, tmp_path / "paper.html")
    assert not re.search(r"<script|<i>|https?:|<link", text) and "<mfrac>" in text
    assert "<script>alert(1)</script>" in html.unescape(text) and not re.search(r">\\[a-z]{2,}", text)
    assert [path.name for path in tmp_path.iterdir()] == ["paper.html"]


def test_markdown_escapes_text(tmp_path, awkward):
    text = written(awkward, tmp_path / "paper.md")
    assert r"\[link\](x) \*bold\* \`c\` a\|b" in text and "<script" not in text


@pytest.mark.slow
@pytest.mark.parametrize("name", ["awkward", "singh", "gupta-bhardwaj"])
def test_latex_compiles_and_stays_on_the_page(tmp_path, awkward, name):
    assert r"\input" not in written(awkward if name == "awkward" else load(name), tmp_path / "my paper.tex")
    log = pdflatex(tmp_path / "my paper.tex")
    assert max(map(float, re.findall(r"Overfull \\hbox \(([0-9.]+)pt", log)), default=0) < 5


@pytest.mark.slow
def test_a_word_processor_opens_the_report_with_its_equations_and_tables(tmp_path, awkward):
    papers = {tmp_path / "awkward.docx": awkward, tmp_path / "singh.docx": load("singh")}
    texts = [written(model, path) for path, model in papers.items()]
    for text, opened in zip(texts, libreoffice(list(papers), ".odt")):
        with zipfile.ZipFile(opened) as archive:
            content = archive.read("content.xml").decode()
        assert content.count("<draw:object ") == text.count("<m:oMath>") > 10
        assert content.count("<table:table ") == text.count("<w:tbl>")
        assert "Base state" in content


def test_a_long_formula_is_cut_without_being_changed():
    model = load("pathak-manker")
    formula = rpgt.derive(model).formula("availability", "probabilities")
    equations = list(Typesetter(system_of(model)).equations(Math("A", "A"), formula))
    *parts, last = equations  # the definitions of the named parts, and then A = ...
    assert parts and max(tex_width(line) for equation in equations for line in equation.lines) <= PAGE_WIDTH

    def read(text):
        """Parse a formula, with p[0,1] as the name p0_1."""
        return sympy.sympify(re.sub(r"\[([0-9,]+)\]", lambda indices: indices[1].replace(",", "_"), text))

    definitions = {read(left): read(right) for left, right in (part.text.split(" = ") for part in parts)}
    reassembled = read(last.text.split(" = ")[1]).subs(definitions)
    assert sympy.expand(sympy.numer(reassembled) - sympy.numer(read(str(formula)))) == 0


def test_what_is_too_large_is_summarised(tmp_path):
    text = written(rpgt.Model(*workloads.banks(20)), tmp_path / "paper.md")
    assert "The list of the 440 states is left out" in text and "diagram of the system is left out" in text
    assert f"{rpgt.solve(rpgt.Model(*workloads.banks(20)))['busy']:.10g}" in text


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the formulas leave out")
@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("two-endings", {}, "2 closed classes"),
        ("two-crews", {}, "By the method of stages"),
        ("kumar-chanchal", {}, "only rescales the rates"),
        ("long-repair", {"g": "general", "lambda": None}, "No numbers are given"),
        ("parallel-arcs", {"common": 1}, "only state of its class"),
        ("weather", {}, "by any route"),
    ],
)
def test_every_kind_of_model_has_a_report(tmp_path, name, changes, words):
    assert words in written(load(name, **changes), tmp_path / "paper.docx", measures=["mtsf", "busy"])


def test_a_missing_extra_names_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypandoc", None)
    path = tmp_path / "paper.docx"
    path.write_text("old", "utf-8")
    with pytest.raises(rpgt.RPGTError, match=r"pip install \"\.\[word\]\""):
        rpgt.report(load("sunita-goel"), path)
    assert path.read_text("utf-8") == "old"


def test_a_notebook_shows_the_diagram_and_typeset_tables():
    model = load("sunita-goel")
    assert ElementTree.fromstring(model._repr_svg_()).tag.endswith("svg")
    assert r"$p_{0,1} = \frac{\alpha_{1}}{\alpha + \alpha_{1}}$" in rpgt.derive(model)._repr_markdown_()


def test_a_text_report_from_a_notebook_is_plain(tmp_path, monkeypatch):
    monkeypatch.setattr("rich.console._is_jupyter", lambda: True)
    monkeypatch.setenv("FORCE_COLOR", "1")
    text = written(load("sunita-goel"), tmp_path / "paper.txt")
    assert "\x1b" not in text and "mtsf = " in text


def test_a_pandoc_that_cannot_start(tmp_path, monkeypatch):
    program = tmp_path / "pandoc"
    program.write_bytes(b"\0")
    monkeypatch.setattr("pypandoc.get_pandoc_path", lambda: str(program))
    with pytest.raises(rpgt.RPGTError, match="is installed .* but cannot start"):
        rpgt.report(load("two-endings"), tmp_path / "paper.docx")


@pytest.mark.slow
@pytest.mark.parametrize("name", PAPERS)
def test_no_formula_of_a_paper_is_left_out(tmp_path, name):
    cases = [dict.fromkeys(load(name).clocks, "exponential(mean=2)")]
    text = written(load(name), tmp_path / "paper.txt", method="both", cases=cases)
    assert not re.search("left out|[Tt]oo (large|long)|stands alone", text)
    assert " © " in text and " Ⓢ " in text  # the papers' signs for Laplace and Stieltjes convolution


@pytest.mark.slow
def test_everything_numbered_is_referred_to(tmp_path):
    options = {"method": "both", "sweeps": {"m": [1, 2, 3]}, "measures": ["mtsf", "availability"]}
    text = written(load("sunita-goel"), tmp_path / "paper.tex", **options)
    labels = set(re.findall(r"\\label\{(.*?)\}", text))
    assert labels == set(re.findall(r"\\ref\{(.*?)\}", text)) and "equation-8" in labels and "align*" not in text
    assert r"\(A_{0}\) decreases from \(0.879" in text
    text = written(load("sunita-goel"), tmp_path / "paper.docx", **options)
    assert set(re.findall(r'w:name="(_Ref[0-9]+)"', text)) == set(re.findall(r"REF (_Ref[0-9]+)", text))
    assert text.count("SEQ ") == len(labels)

    # Word's maths must list the properties of a run (rPr) and of brackets (dPr) in the order that ECMA-376 fixes.
    order = {"rPr": ["nor", "scr", "sty"], "dPr": ["begChr", "sepChr", "endChr", "grow"]}
    for node in ElementTree.fromstring(text).iter():
        if "/math}" in node.tag and (wanted := order.get(node.tag.split("}")[1])):
            properties = [child.tag.split("}")[1] for child in node]
            assert properties == sorted(properties, key=wanted.index)
            assert "nor" not in properties or len(properties) == 1


@pytest.mark.slow
def test_the_recursive_method_on_the_command_line(run):
    text = run("derive", "singh", "--method", "recursive").stdout
    assert "A[1](t) = M[1](t) + q[1,2](t) © A[2](t) + q[1,5,4](t) © A[5](t)" in text and "Circuits" not in text
    assert "V[0](t) = Q[0,1](t) Ⓢ [1 + V[1](t)]" in text and "M[1](t) = f1~(t)*exp(-beta*t)" in text
    text = run("derive", "sunita-goel", "--compact", "-m", "mtsf", "--terms", "probabilities").stdout
    assert "D[0] = 1 - p[0,1]*p[1,0]" in text and "mtsf = N[0]/D[0]" in text
