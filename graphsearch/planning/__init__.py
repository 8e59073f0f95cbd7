"""Planning before fieldwork: the sample size, or the cheapest design, that reaches a wanted precision."""

from graphsearch.planning.proportions import ProportionPlan, plan_proportion
from graphsearch.planning.sizes import Plan, plan_sample_size

__all__ = ["Plan", "ProportionPlan", "plan_proportion", "plan_sample_size"]
