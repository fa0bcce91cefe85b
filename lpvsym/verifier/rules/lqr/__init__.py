"""Rules about the LQR gain, and about the controller that follows its gradient."""
