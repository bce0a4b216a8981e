"""These checks need more than a model can see. `config/check.py` runs them in turn."""
