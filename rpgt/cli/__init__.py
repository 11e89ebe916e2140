"""The command line.

In: arguments. Out: text on the screen, files, and an exit code."""
