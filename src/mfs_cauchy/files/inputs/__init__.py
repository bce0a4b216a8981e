"""These modules turn users' files into an experiment. Start at `rig.py`."""
