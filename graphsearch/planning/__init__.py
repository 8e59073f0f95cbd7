"""The sample size that reaches a wanted precision, from a proxy or from guessed shares."""

from graphsearch.planning.proportions import ProportionPlan, plan_proportion
from graphsearch.planning.sizes import Plan, plan_sample_size

__all__ = ["Plan", "ProportionPlan", "plan_proportion", "plan_sample_size"]
