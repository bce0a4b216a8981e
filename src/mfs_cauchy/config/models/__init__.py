"""The pydantic models here say what users may write in a config, and check each key alone.

Start at `Config`, at the end of `studies.py`. `problems.py` has the problems and measurements,
`bodies.py` the keys that both have, and `base.py` the shared types. The docstrings of the models
and of their fields are shown to users, in config/config.schema.json.
"""
