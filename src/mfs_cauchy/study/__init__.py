"""Parameter studies: config, chunks, sweeps, NetCDF results, statistics."""
