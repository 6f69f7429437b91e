"""Running agents, and turning their episodes into statistics, figures and a report."""
