"""Policies that read the env's observations, as agents for the harness."""
