"""The certified controller: in Python, in simulation and in C."""

from .controller.adaptive import Controller

__all__ = ["Controller"]
