"""This package does the work of the workflow's jobs, which take paths and write files."""
