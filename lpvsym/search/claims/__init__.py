"""The search for each claim, in a file or a folder of that claim's name."""
