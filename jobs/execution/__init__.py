"""Who runs what, and when. Nothing here can change a row, and nothing starts a process."""
