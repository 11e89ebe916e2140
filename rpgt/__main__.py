"""`python -m rpgt`, for systems where the `rpgt` command is not on the path."""

from rpgt.cli.main import main

if __name__ == "__main__":
    main()
