"""caep schema"""

import json


def schema() -> None:
    """Print the JSON Schema of a spec, for editors."""
    from caep_cli.spec.schema import json_schema

    print(json.dumps(json_schema(), indent=2))
