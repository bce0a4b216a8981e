"""The command `mfs-cauchy`: its parser, and the work of each subcommand."""
