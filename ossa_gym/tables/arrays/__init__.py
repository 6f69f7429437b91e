"""Stage 5, arrays: the sites, the demand, the deliveries and the forecast, as NumPy arrays."""
