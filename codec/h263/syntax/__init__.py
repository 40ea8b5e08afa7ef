"""The syntax of H.263, a file for each layer."""
