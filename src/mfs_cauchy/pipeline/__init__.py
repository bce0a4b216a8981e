"""What each of the workflow's jobs does: paths in, files out."""
