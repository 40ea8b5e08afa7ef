"""The syntax of H.263: from macroblocks and levels to bits, and back."""
