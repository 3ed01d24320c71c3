"""Readers and writers. Each error names the file, the line and the cause."""
