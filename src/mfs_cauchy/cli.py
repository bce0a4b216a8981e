"""The entry point that installed scripts import."""

from .commands.main import main

__all__ = ["main"]
