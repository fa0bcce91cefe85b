"""Rules about a Lyapunov function: all that a `Dissipation` can prove."""
