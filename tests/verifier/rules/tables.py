"""The tables of this folder, put together. test_conditions.py says what they are."""

from tests.verifier.rules import (
    channels,
    clock,
    equations,
    figures,
    level_sets,
    poles,
    regulator,
    speed,
    statement,
    witnesses,
)

_RULES = equations, clock, channels, level_sets, speed, poles, regulator, witnesses, figures

HONEST = {name: x for module in (statement, *_RULES) for name, x in module.HONEST.items()}
ONE_FAULT = [row for module in _RULES for row in module.FALSE + module.UNPROVED]
BROKEN = [row for module in (statement, *_RULES) for row in module.BROKEN]
