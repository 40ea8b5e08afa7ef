"""A sweep: from the text that a user wrote to validated settings for every point."""
