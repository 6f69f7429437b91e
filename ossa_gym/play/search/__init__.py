"""The parts of the worst-case search: its genes, the instances they describe, and their trials."""
