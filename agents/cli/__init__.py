"""The two commands, ossa-train and ossa-evaluate."""
