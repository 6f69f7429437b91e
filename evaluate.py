"""Compare agents with OPT. Run with --help for the options."""

from agents.cli.evaluate import main

if __name__ == "__main__":
    raise SystemExit(main())
