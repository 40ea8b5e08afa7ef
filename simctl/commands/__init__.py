"""The commands. Each imports the heavy packages inside its function."""
