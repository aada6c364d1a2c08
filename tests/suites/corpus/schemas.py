"""The published JSON Schemas, which refer to one another by file name."""

import functools
import json

from jsonschema import Draft202012Validator
from referencing import Registry, Resource

from bcopt.io.bundled import reference_folder

SCHEMAS = {
    path.name: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted((reference_folder() / "schemas").glob("*.json"))
}


@functools.cache
def validator(name):
    registry = Registry().with_resources(
        (key, Resource.from_contents(value)) for key, value in SCHEMAS.items()
    )
    return Draft202012Validator(SCHEMAS[f"{name}.schema.json"], registry=registry)


def validated(document):
    """The document, once it has passed the schema that its format names."""
    validator(document["format"].removeprefix("bcopt-").removesuffix("/1").replace("/", "-")).validate(
        document
    )
    return document
