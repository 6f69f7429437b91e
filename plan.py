"""Plan this period's shipments from the sites' reports. Run with --help for the options."""

from agents.cli.plan import main

if __name__ == "__main__":
    raise SystemExit(main())
