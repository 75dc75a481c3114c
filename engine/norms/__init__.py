"""Limits, and the rules by which they apply."""

from engine.norms._air_limits import (
    NORMS,
    PLACES,
    VERIFY,
    Sum,
    air_limit,
    air_periods,
    allowed_share,
    period_limit,
    summation_groups,
)
from engine.norms._comfort import CRITERIA, PEDESTRIAN_HEIGHT_M
from engine.norms._noise_limits import NOISE_NORMS, noise_limit, rule_in_force

__all__ = [
    "CRITERIA",
    "NOISE_NORMS",
    "NORMS",
    "PEDESTRIAN_HEIGHT_M",
    "PLACES",
    "VERIFY",
    "Sum",
    "air_limit",
    "air_periods",
    "allowed_share",
    "noise_limit",
    "period_limit",
    "rule_in_force",
    "summation_groups",
]
