"""Coded and decoded pictures, in terms that belong to no codec."""
