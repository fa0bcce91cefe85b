"""The certified controller: in Python, in simulation and in C."""

from .controller.interface import Controller

__all__ = ["Controller"]
