"""The config: typed models, checks across keys, and messages that name file, line and key."""
