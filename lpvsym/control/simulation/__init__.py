"""Scenarios, and the closed loop's response to them."""
