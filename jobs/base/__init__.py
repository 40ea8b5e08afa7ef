"""Utilities that the other packages of `jobs` share. Read `errors.py` first.

- `errors.py` defines the exceptions that are shown to the user.
- `location.py` reads and writes files, on a local disk or in object storage.
- `outages.py` retries requests while a remote store is down.
- `encodings.py` is the cache of encoded streams, which all sweeps share.
- `numbers.py` parses numbers such as `64k` and `10%`.
- `versions.py` identifies the code that produced a result.
"""
