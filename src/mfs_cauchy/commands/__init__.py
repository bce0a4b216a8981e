"""This package holds the command `mfs-cauchy`: its parser, and the work of each subcommand."""
