"""Stage 3, columns: find where the times, the sites and the amounts stand."""
