"""A graph as an editor sees it: ordinary YAML 1.2, held to the JSON Schema."""

import json

from jsonschema import Draft7Validator
from ruamel.yaml import YAML

from lifecycle import bundled

SCHEMA = json.loads(bundled.SCHEMA.read_bytes())


def slips(text):
    return [
        error.message for error in Draft7Validator(SCHEMA).iter_errors(YAML(typ="safe", pure=True).load(text))
    ]
