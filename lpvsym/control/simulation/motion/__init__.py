"""The integrators: for the gain's flow, and for the states under a gain that is known."""
