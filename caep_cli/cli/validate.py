"""caep validate"""

from caep_cli.cli.messages import note
from caep_cli.cli.options import Assignments, Specs, Sweeps, Zips, default_output, load_specs


def validate(sources: Specs, assignments: Assignments = None, sweeps: Sweeps = None, zips: Zips = None) -> None:
    """Check specs and print them resolved, with the work they mean. Writes nothing."""
    for index, spec in enumerate(load_specs(sources, assignments, sweeps, zips)):
        sweep = spec.sweep
        sizes = " × ".join(
            f"{size} {' with '.join(keys)}" for size, keys in zip(sweep.shape, sweep.dimensions, strict=True)
        )
        if index:
            print("---")
        print(f"# Work: {sweep.count:,} points ({sizes})" if sizes else "# Work: 1 point")
        megabytes = float(f"{sweep.count * spec.point_bytes / 1e6:.2g}")
        print(f"# Result: about {megabytes:g} MB in {default_output(spec.name, spec.digest)}")
        if spec.working_bytes:
            print(f"# Memory: about {spec.working_bytes / 2**30:.2g} GiB for each job")
        print(spec.yaml, end="")
        note(*spec.notes)
