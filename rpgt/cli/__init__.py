"""The command line: it reads arguments, and gives text on the screen, files and an exit code.

`main` is the program. `options`, `loading` and `output` hold what the commands share, and the other files hold the
commands. A command's docstring is its `--help` text.

Every command is defined whenever the program starts. So each one imports its analysis inside its own body, and
`rpgt solve` never waits for SymPy, pandas or matplotlib to load.
"""
