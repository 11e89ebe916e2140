"""Small fillings for the tests of templates, and a function that fills a template with them."""

from matplotlib.figure import Figure

from rpgt.documents.document import Equation, Heading, Math, Paragraph, Picture, Table, number_cell
from rpgt.documents.files import write_files
from rpgt.documents.numbering import HERE, numbered_together, with_lead_in
from rpgt.documents.templates.opening import open_template
from rpgt.documents.templates.placeholders import Blocks, Inline

VALUES = {"a": 0.95, "b": 12.5, "tiny": 1.2e-8, "endless": float("inf"), "loss": -3.5}
AWKWARD = r"50% of <b>a_b</b> & \input{x} {{rpgt: value a}} " + '"Müller"'


def wide_plot():
    figure = Figure(figsize=(9, 2))
    figure.subplots().plot([0, 1], [0, 1])
    return figure


def blocks_named(name):
    if name == "table":
        return with_lead_in(["See ", HERE, "."], [Table("Rates", ["Unit", "Rate"], [["pump", "0.1"]])])
    if name == "formula":
        return with_lead_in(["It is ", HERE, ":"], [Equation([r"A = \frac{N}{D}"], "A = N/D")])
    if name == "diagram":
        return with_lead_in(["See ", HERE, "."], [Picture("States", wide_plot)])
    if name == "subsection":
        return [Heading("Details", 2), Paragraph("More.")]
    return {
        "bare-table": [Table("Rates", ["Unit", "Rate"], [["pump", "0.1"]])],
        "bare-formula": [Equation([r"A = \frac{N}{D}"], "A = N/D")],
        "bare-diagram": [Picture("States", wide_plot)],
        "long-table": [Table("Paths", ["From", "Path"], [[f"S{row}", f"path{row}"] for row in range(130)])],
        "tall-row": [Table("Circuits", ["At", "List"], [["0", " ".join(f"item{k}," for k in range(1500))]])],
        "wide-table": [Table("Wide", list("ABCDEFGH"), [["0.12345678"] * 8])],
        "long-formula": [Equation([f"y_{{{k}}} = " + " + ".join(["a b"] * 11) for k in range(90)], "y")],
        "awkward": [Table(AWKWARD, ["Насос", Math(r"\circledS", "S")], [[AWKWARD, "λ₁"]])],
        "nothing": [],
    }[name]


def fill(path, output=None):
    """Fill a template whose placeholders name the values and blocks above. Returns the output's path."""
    output = output or path.with_stem("final")
    template = open_template(path, output)
    names = [placeholder.words[-1] for placeholder in template.placeholders]
    parts = numbered_together([] if name in VALUES else blocks_named(name) for name in names)
    fillings = [
        Inline(number_cell(VALUES[name])) if name in VALUES else Blocks(part) for name, part in zip(names, parts)
    ]
    write_files(template.filled(fillings))
    return output
