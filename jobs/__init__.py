"""From a sweep to its rows: plans, trials, workers, the result store and statistics."""
