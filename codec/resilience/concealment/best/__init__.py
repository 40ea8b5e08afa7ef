"""Our own method, in the steps that it takes."""

from codec.resilience.concealment.best.method import Best

__all__ = ["Best"]
