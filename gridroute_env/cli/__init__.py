"""The `gridroute` command: it parses, calls the library and prints."""
