"""From a sweep to its points."""
