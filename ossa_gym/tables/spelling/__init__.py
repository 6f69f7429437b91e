"""What a single cell can mean: a date, a number, a header or a name. Every stage uses this."""
