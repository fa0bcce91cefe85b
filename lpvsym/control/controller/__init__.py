"""The certified controller in floating point."""
