"""Stage 2, cells: keep the rows that are data, and that the user asked for."""
