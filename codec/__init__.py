"""Pictures to segments of bits and back."""
