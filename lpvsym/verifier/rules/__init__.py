"""The proof rules. Code outside the verifier reaches them through this module alone."""

from .channels.disturbance import outputs
from .channels.held_gain import enclosing, holds_schedule, least_widening
from .channels.margin import cut_at, perturbed
from .channels.sampling import error_gain
from .claims import CLAIMS, FACTS, apply_rule, claims_of, counted_claims, statuses
from .figures import FIGURES, goal_of, margin_sites, owe_figure, shown_by_witness
from .ledger import Ledger, Mapper, Obligation, discharge
from .lqr.convergence import passivity
from .lqr.cost import cost_gradient, cost_matrix
from .lqr.gains import gain_bounds, inner_ends
from .lqr.hidden_modes import check_algebraic_mode, check_hidden_mode, polynomial_at
from .lqr.learning_rate import gain_drift
from .lqr.riccati import Form, Regulator, control_form, in_basis, observer_form, regulator, riccati
from .lqr.well_posed import check_stabiliser, check_weights, pair, state_weight
from .lyapunov.conditions import Conditions, Goal, Motion, Structure, Unknown, WeightedSum
from .lyapunov.goals import conditions_for
from .lyapunov.inequality import Inequality, Product, View
from .lyapunov.proofs import Region, owe_conditions, root_cells, sides_of
from .lyapunov.weights import coefficients, weight_at
from .problem import check_design
from .requirements import Requirement, Standing, requirements_of, standings
from .routh.distances import routh_on_cell, transfer_terms, widened_gain
from .stability import stability_goal
from .verdict import EXIT_CODES, Checked
from .witnesses.frozen import first_value, is_linear

__all__ = [
    "CLAIMS",
    "EXIT_CODES",
    "FACTS",
    "FIGURES",
    "Checked",
    "Conditions",
    "Form",
    "Goal",
    "Inequality",
    "Ledger",
    "Mapper",
    "Motion",
    "Obligation",
    "Product",
    "Region",
    "Regulator",
    "Requirement",
    "Standing",
    "Structure",
    "Unknown",
    "View",
    "WeightedSum",
    "apply_rule",
    "check_algebraic_mode",
    "check_design",
    "check_hidden_mode",
    "check_stabiliser",
    "check_weights",
    "claims_of",
    "coefficients",
    "conditions_for",
    "control_form",
    "cost_gradient",
    "cost_matrix",
    "counted_claims",
    "cut_at",
    "discharge",
    "enclosing",
    "error_gain",
    "first_value",
    "gain_bounds",
    "gain_drift",
    "goal_of",
    "holds_schedule",
    "in_basis",
    "inner_ends",
    "is_linear",
    "least_widening",
    "margin_sites",
    "observer_form",
    "outputs",
    "owe_conditions",
    "owe_figure",
    "pair",
    "passivity",
    "perturbed",
    "polynomial_at",
    "regulator",
    "requirements_of",
    "riccati",
    "root_cells",
    "routh_on_cell",
    "shown_by_witness",
    "sides_of",
    "stability_goal",
    "standings",
    "state_weight",
    "statuses",
    "transfer_terms",
    "weight_at",
    "widened_gain",
]
