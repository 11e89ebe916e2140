"""What users wait for: whole commands, and the page's numbers after an edit."""

import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.request import urlopen

import workloads
from timing import median, row

import rpgt
from rpgt.formats.files import bundled_papers

RPGT = Path(sys.executable).with_name("rpgt")
IMPORTS = "import sympy, networkx, numpy, pandas, matplotlib.pyplot"


def against_the_imports(command, code, imports, folder):
    """The median times of a command, which must end with this exit code, and of importing some libraries."""

    def seconds(words, expected_code):
        taken, done = median(lambda: subprocess.run(words, capture_output=True, cwd=folder), 1)
        assert done.returncode == expected_code, done.stderr
        return taken

    rounds = [(seconds(command, code), seconds([sys.executable, "-c", imports], 0)) for _ in range(5)]
    return map(statistics.median, zip(*rounds))


def commands():
    listing = "import rpgt; rpgt.derive(rpgt.load('banks.yaml')).paths(0, 50)"
    with tempfile.TemporaryDirectory() as folder:
        rpgt.save(rpgt.Model(*workloads.banks(9)), Path(folder, "banks.yaml"))
        for words, code, imports, most in (
            ("solve sunita-goel", 0, "import sympy, networkx, numpy", 1.3),
            ("draw singh -o a.png", 0, IMPORTS, 1.5),
            ("report singh -o a.html", 0, IMPORTS, 2.5),
            ("report kumar-chanchal -o a.html", 0, IMPORTS, 2.5),
            ("reproduce sunita-goel -o paper", 0, IMPORTS, 3),
            ("derive banks.yaml -m mtsf", 2, IMPORTS, 1.5),
            (listing, 1, IMPORTS, 1.5),
        ):
            command = [sys.executable, "-c", words] if words == listing else [RPGT, *words.split()]
            ours, theirs = against_the_imports(command, code, imports, folder)
            title = {1: "refusing a list of banks(9)", 2: "refusing a formula of banks(9)"}.get(code, f"rpgt {words}")
            row(title, ours, imports, theirs, 1 / most)


def formulas_in_time():
    """Whole commands for a model of 40 states that all lead to each other, and for one past the limit."""
    draw = random.Random(1)
    with tempfile.TemporaryDirectory() as folder:
        for size, code in ((40, 0), (101, 2)):
            rates = [[0 if i == j else 10 ** draw.uniform(-4, 1) for j in range(size)] for i in range(size)]
            if code:  # a ring, whose file is quick to read
                rates = [[rate * (j == (i + 1) % size) for j, rate in enumerate(each)] for i, each in enumerate(rates)]
            rpgt.save(rpgt.from_matrix(rates, failed=[size - 1]), Path(folder, "chain.yaml"))
            command = [RPGT, "transient", "chain.yaml", "--formula", "-m", "availability"]
            ours, theirs = against_the_imports(command, code, IMPORTS, folder)
            row(f"{'refusing ' if code else ''}A(t) as a formula, {size} states", ours, IMPORTS, theirs, 1 / 2)


def app():
    """The two requests that the page makes for an edit, against a fixed allowance."""
    with tempfile.TemporaryDirectory() as folder:
        command, names = [RPGT, "app", "--no-browser"], os.environ | {"XDG_DATA_HOME": folder}
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=names) as server:
            address = server.stdout.readline().strip()

            def send(action, **request):
                with urlopen(address + action, json.dumps(request).encode()) as response:
                    return json.load(response)

            def edit(path, name, values):
                change = ["define", "parameters", name, str(next(values))]
                text = send("edit", name=path.name, text=path.read_text("utf-8"), changes=[change])["text"]
                return send("numbers", name=path.name, text=text)["measures"]

            try:
                for paper, path in bundled_papers().items():
                    name, value = next(iter(rpgt.load(path).parameters.items()))
                    values = (float(value) * (1 - k / 100) for k in range(1, 20))
                    ours, _ = median(lambda given=(path, name, values): edit(*given), 11)
                    row(f"the numbers after an edit, {paper}", ours, "the allowance", 0.2, 1)
            finally:
                server.terminate()
