"""Parsed pictures to pixels."""
