"""Many episodes: the plan of a study, its parts, the workers and the results folder."""
