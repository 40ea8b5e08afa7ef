"""`simctl schema` prints the JSON Schema of a sweep."""

import json


def schema() -> None:
    """Print a JSON Schema of the sweep file, for an editor's hints and checks."""
    from jobs.sweep.schema import sweep_schema

    print(json.dumps(sweep_schema(), indent=1))
