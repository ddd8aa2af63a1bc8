"""Draws from the priors of the estimated parameters, to show beside the posterior and to see what a range cuts."""

import numpy as np

from lifecycle.analysis.inference.joint import Joint, value_as
from lifecycle.compiler.chance import RNG_KEY
from lifecycle.engine.chance.replicates import luck_of_replicates
from lifecycle.engine.kernels import kernel_for, run_kernel
from lifecycle.errors import LifecycleWarning, warn
from lifecycle.plan.nodes import Array
from lifecycle.plan.rewrite import rewrite
from lifecycle.plan.sites import by_luck
from lifecycle.transforms.constant_folding import pruned

COUNT = 2000
_WORTH_A_WARNING = 0.01


def prior_draws(joint: Joint) -> Array:
    """By estimated cell and draw; missing outside the parameter's range, and where it has no prior."""
    names = [*map(value_as, joint.estimated)]
    plan = rewrite(pruned(joint.plan, names), by_luck)
    kernel, luck = kernel_for(plan, names, [RNG_KEY], COUNT, "numpy"), luck_of_replicates(0, np.arange(COUNT))
    drawn, rows = run_kernel(kernel, plan, names, joint.values, {RNG_KEY: luck})[0], [np.empty((0, COUNT))]
    for name, one in joint.estimated.items():
        values, (low, high) = drawn[value_as(name)][one.mask], one.bounds
        outside = (values < low) | (values > high)
        if (share := outside.mean(axis=1).max()) > _WORTH_A_WARNING:
            message = f"The range of `{name}`, {low:g} to {high:g}, cuts off {share:.0%} of its prior."
            remedy = "The estimate uses what is left, while `uncertainty=True` draws from all of it."
            warn(LifecycleWarning("W736", message, remedy, one.parameter.at))
        rows.append(np.where(outside, np.nan, values))
    return np.concatenate(rows)
