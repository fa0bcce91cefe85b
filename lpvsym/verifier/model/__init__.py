"""What a certificate is about: formulas, the plant, the controller and the closed loop."""
