"""Pathwise training, which follows the gradient of the cost through the step, and its policy."""
