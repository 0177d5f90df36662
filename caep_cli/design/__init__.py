"""From a target to the pulse that reaches it."""
