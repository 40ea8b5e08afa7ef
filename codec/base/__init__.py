"""The foundations that every other package of the codec uses.

Read `jit.py` first: its decorators mark all of the compiled code, and `linking.py` implements them.
`cache.py` locates the cache on disk, and `imports.py` tells which files a cached kernel depends on.
`arrays.py` names the array types, `options.py` is the base of all settings, `features.py` lists
what a setting can require of a codec, and `errors.py` has the exceptions for bad input.
"""
