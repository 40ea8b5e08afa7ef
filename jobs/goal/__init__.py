"""Answers a sweep's goal: races the choices of each condition, and confirms the winner."""
