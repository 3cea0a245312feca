"""`tolstudy schema`."""

from __future__ import annotations

import json

from tolstudy.case.schema import json_schema
from tolstudy.cli import console
from tolstudy.methods import registry


def schema() -> None:
    """Print the case file's JSON Schema, for editors."""
    names = [*registry.working_names(), *registry.ALIASES]
    options = {name: registry.get(name).options for name in names}
    console.out(json.dumps(json_schema(options), indent=2) + "\n")
