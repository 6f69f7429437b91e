"""Stage 4, times and numbers: read each column one way from top to bottom."""
