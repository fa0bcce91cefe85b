"""The controller that lpvsym chooses where nothing adapts: an LQR schedule and a Kalman filter."""
