"""The statistics, figures and page of the suite, from a table of scores."""
