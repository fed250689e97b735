"""Lets ``python -m bayesfish`` stand for the command."""

from bayesfish.cli.main import main

if __name__ == "__main__":
    main()
