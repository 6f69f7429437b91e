"""From a table of episodes to something to read: statistics, figures and pages."""
