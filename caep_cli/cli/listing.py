"""caep list"""


def list_specs() -> None:
    """List the shipped specs."""
    from caep_cli.cli.tables import print_table
    from caep_cli.spec.shipped import description, shipped

    print_table(["name", "what it is"], [[name, description(path)] for name, path in shipped().items()], numeric=False)
