"""From stored rows to answers."""
