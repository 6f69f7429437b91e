"""Train a policy. Run with --help for the options."""

from agents.cli.train import main

if __name__ == "__main__":
    raise SystemExit(main())
