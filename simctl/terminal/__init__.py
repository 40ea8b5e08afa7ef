"""What the user sees: results on standard output, all else on standard error."""
