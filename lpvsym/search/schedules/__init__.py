"""The search behind `schedule = "auto"`: a gain K_s(rho) near K*(rho), and a box of offsets."""
