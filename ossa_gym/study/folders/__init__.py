"""The folders that the commands write: who may use one, and which of its files are ours."""
