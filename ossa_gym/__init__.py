"""Online Shared Supply Allocation (OSSA) as a Gymnasium environment."""
