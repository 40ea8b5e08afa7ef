"""The result folder, and the cache of encodings."""
