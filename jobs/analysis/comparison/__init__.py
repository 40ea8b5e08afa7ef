"""Is B better than A, by how much, and how sure are we?"""
