"""This package validates the config, and reports each fault with its file, line and key.

Pydantic models describe what users may write, the `check*` modules check across keys, and the
results are the typed records of `records.py`.
"""
