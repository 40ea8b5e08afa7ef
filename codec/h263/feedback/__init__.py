"""Feedback that steers the references of the H.263 encoder."""
