"""The channels of a loop. Each file has one: its signals, its supply and its source."""
