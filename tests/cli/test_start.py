"""A command starts quickly because it imports only the libraries that it needs."""

import subprocess
import sys

import pytest

PROGRAM = """
import atexit, sys
from rpgt.cli.main import main
atexit.register(lambda: print(*sys.modules))
main()
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "unneeded"),
    [
        ("solve sunita-goel", {"sympy", "pandas", "matplotlib", "networkx"}),
        ("draw singh -o singh.png", {"pandas"}),
    ],
)
def test_a_command_leaves_slow_libraries_unloaded(command, unneeded, tmp_path):
    arguments = [sys.executable, "-c", PROGRAM, *command.split()]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, check=True)
    modules = set(done.stdout.splitlines()[-1].decode().split())
    assert "numpy" in modules
    assert modules & unneeded == set()
