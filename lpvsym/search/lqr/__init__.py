"""Bounds on the Riccati solution and on the LQR gain over the parameters."""
