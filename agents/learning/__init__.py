"""Learned agents. Running a saved policy needs NumPy alone; training needs the rl extra."""
