"""The integrators: for the gain's flow, and for the states of any loop."""
