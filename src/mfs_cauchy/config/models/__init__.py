"""The pydantic models here say what users may write in a config."""
