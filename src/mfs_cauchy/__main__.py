"""`python -m mfs_cauchy` runs this module, which does the same as the command `mfs-cauchy`."""

from .commands.main import main

raise SystemExit(main())
