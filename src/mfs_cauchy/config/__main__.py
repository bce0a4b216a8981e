"""This script prints the config's JSON schema, which `make schema` saves for users' editors."""

import json

from .models.studies import Config

print(json.dumps(Config.model_json_schema(), indent=1))
