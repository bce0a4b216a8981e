"""Installed scripts import their entry point from this module."""

from .commands.main import main

__all__ = ["main"]
