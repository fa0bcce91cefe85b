"""A verdict in words. No verdict depends on this."""
