"""Stage 1, bytes: open a file or a pandas table, and find its header."""
