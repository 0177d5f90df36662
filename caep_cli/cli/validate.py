"""caep validate"""

from caep_cli.cli.messages import note
from caep_cli.cli.options import Assignments, Specs, default_output, load_specs


def validate(sources: Specs, assignments: Assignments = None) -> None:
    """Check specs and print them resolved, with the work they mean. Writes nothing."""
    for index, spec in enumerate(load_specs(sources, assignments)):
        sizes = " × ".join(f"{len(values)} {key}" for key, values in spec.sweep.items())
        if index:
            print("---")
        print(f"# Work: {spec.point_count:,} points ({sizes})" if spec.sweep else "# Work: 1 point")
        print(f"# Result: about {spec.result_bytes / 1e6:.2g} MB in {default_output(spec)}")
        print(spec.yaml, end="")
        note(*spec.notes)
