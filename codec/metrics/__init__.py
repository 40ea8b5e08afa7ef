"""How close decoded pictures are to their source."""
