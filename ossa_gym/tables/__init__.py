"""From a user's files to arrays."""
