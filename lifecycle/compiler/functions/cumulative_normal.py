"""The normal distribution function, for run timing and the like."""

from lifecycle.compiler.checks import LARGEST, unless_missing
from lifecycle.compiler.conversion import convert
from lifecycle.compiler.functions.registry import built_in
from lifecycle.compiler.operators import read_chain
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.values import Value, derived
from lifecycle.plan import build
from lifecycle.plan.special import normal_cdf
from lifecycle.quantities import PURE
from lifecycle.spec.syntax import Call, Chain, Term


@built_in("normal_cdf(x, mean=0, sd=1)")
def _normal_cdf(
    scope: Scope, call: Call, /, x: Term, mean: Term | None = None, sd: Term | None = None
) -> Value:
    z = x
    if mean is not None:
        z = Chain((z, mean), ("-",), text=f"{x.text} - {mean.text}", at=call.at)
    if sd is not None:
        z = Chain((z, sd), ("/",), text=f"({z.text}) / {sd.text}", at=call.at)
        spread = scope.read(sd).node
        scope.context.check(
            unless_missing(build.apply("outside", spread, 0, LARGEST), spread),
            spread,
            f"the SD of `{call.text}`",
            "negative",
            sd.at,
        )
    value = read_chain(scope, z) if isinstance(z, Chain) else scope.read(z)
    value = convert(scope.context, value, PURE, z, "the distance from the mean, in SDs,")
    return derived(normal_cdf(value.node).node, PURE, value)
