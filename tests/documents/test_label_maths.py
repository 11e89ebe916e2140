"""The maths in users' labels: what is accepted, what is refused, and that every writer can show what is accepted."""

import html
import io
import random
import re
import string
import zipfile

import pytest
from programs import pdflatex

import rpgt
from rpgt.documents import fonts, forms, labels, latex, tex_symbols, webpage, word
from rpgt.documents.document import Math, Paragraph


@pytest.mark.parametrize("label", ["pump A", "$5 or $6", "from $ 5 to 6 $ each", r"a \$b$ c", r"\alpha_1"])
def test_text_without_maths_is_one_run(label):
    assert labels.label_runs(label) == [label]


@pytest.mark.parametrize(
    ("typed", "tex"),
    [
        ("λ₁₂", r"\lambda_{12}"),
        (r"a \le b", r"a\leqb"),
        ("x''", r"x^{\prime\prime}"),
        ("(a+b)^2", r"\left(a+b\right)^{2}"),
        ("a)^2", "a)^{2}"),
        ("_2", r"{\,}_{2}"),
        (r"\frac12", r"\frac{1}{2}"),
        (r"\left(a", "(a"),
    ],
)
def test_maths_is_written_out_in_full(typed, tex):
    (maths,) = labels.label_runs(f"${typed}$")
    assert maths.tex.replace(" ", "") == tex


@pytest.mark.parametrize(
    ("typed", "reason"),
    [
        (r"\input{x}", r"\\input cannot be used there"),
        ("{a", "its braces do not match"),
        ("a}", "} cannot be used there"),
        ("a^1'", "double subscript or superscript"),
        (r"\frac{a}", "an argument is missing"),
        ("{" * 9 + "a" + "}" * 9, "nests too deeply"),
    ],
)
def test_refused_maths_stays_text_and_the_warning_says_why(typed, reason):
    with pytest.warns(rpgt.RPGTWarning, match=reason):
        assert labels.label_runs(f"in ${typed}$") == ["in ", f"${typed}$"]


@pytest.mark.slow
def test_all_the_maths_that_labels_allow_is_read_by_every_output(tmp_path):
    commands = [
        *sorted(tex_symbols.SYMBOLS),
        *(name + "{a}" * count for name, count in tex_symbols.ARGUMENT_COUNTS.items()),
    ]
    maths = [run for command in commands for run in labels.label_runs(f"$x {command} y$")]
    maths += [Math(f"p_{{{labels.word_tex(f'a{sign}b')}}}", sign) for sign in string.punctuation]
    assert all(isinstance(run, Math) and fonts.extent(run, 10).width > 0 for run in maths)
    blocks = [Paragraph(run) for run in maths]
    assert not re.search(r">\\[a-zA-Z%&#_]", webpage.document(blocks))  # no TeX command is left unconverted
    word_xml = zipfile.ZipFile(io.BytesIO(word.document(blocks))).read("word/document.xml")
    assert word_xml.count(b"<m:oMath>") == len(maths)
    (tmp_path / "all.tex").write_text(latex.document(blocks, []), encoding="utf-8")
    pdflatex(tmp_path / "all.tex")


def random_maths(generator, depth=0):
    """Return some allowed commands, scripts and characters in a random order, which need not be valid TeX."""

    def part():
        kind = generator.random()
        if kind < 0.25 and depth < 3:
            command, count = generator.choice(sorted(tex_symbols.ARGUMENT_COUNTS.items()))
            return command + "".join("{" + random_maths(generator, depth + 1) + "}" for _ in range(count))
        if kind < 0.45 and depth < 3:
            return generator.choice("^_") + "{" + random_maths(generator, depth + 1) + "}"
        return generator.choice([*sorted(tex_symbols.SYMBOLS), *"ab12()[]+-=<>|,.'*/!", r"\text{a b}", "λ", "é"]) + " "

    return "".join(part() for _ in range(generator.randint(1, 4)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the maths in the label")
def test_no_label_crashes_any_writer(tmp_path):
    generator = random.Random(0)
    texts = ["CO$_2$", r"80$^\circ$C", r"$a\ $", *(f"x${random_maths(generator).strip()}$y" for _ in range(200))]
    lines = [labels.label_runs(text) for text in texts]
    assert sum(isinstance(run, Math) for line in lines for run in line) > 120
    assert all(fonts.extent(run, 10).width > 0 for line in lines for run in line)
    for suffix in (".docx", ".html", ".md", ".txt", ".tex"):
        files = forms.contents([Paragraph(line) for line in lines], tmp_path / f"all{suffix}")
        assert len(files[tmp_path / f"all{suffix}"]) > 1000
    (tmp_path / "all.tex").write_text(files[tmp_path / "all.tex"], encoding="utf-8")
    pdflatex(tmp_path / "all.tex")


def test_bold_and_script_letters_need_no_mathvariant():
    page = webpage.document([Paragraph(labels.label_runs(r"$\mathbf{A}\mathcal{B}\mathbb{R}$"))])
    assert set("𝐀ℬℝ") <= set(html.unescape(page)) and not re.search('mathvariant="(?!normal)', page)
