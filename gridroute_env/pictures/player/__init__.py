"""The player in a web page: its recording, its script and its element."""
