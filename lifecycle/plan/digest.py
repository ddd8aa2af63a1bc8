"""Content hashing: equal digests mean Plans that compute alike, whichever model they came from."""

import hashlib
from weakref import WeakKeyDictionary

import numpy as np

from lifecycle.plan.nodes import Node, Plan

_digests: WeakKeyDictionary[Plan, str] = WeakKeyDictionary()


def digest_of(plan: Plan) -> str:
    if plan not in _digests:
        numbers: dict[Node, int] = {}

        def plain(value: object) -> object:
            if isinstance(value, Node):
                return numbers.setdefault(value, len(numbers))
            if isinstance(value, tuple):
                return [plain(item) for item in value]
            if isinstance(value, np.ndarray):
                return value.shape, hashlib.sha256(
                    value.tobytes()
                ).digest() if value.size > 4 else value.tobytes()
            return sorted(value) if isinstance(value, frozenset) else value

        nodes = [
            (plain(node), type(node).__name__, *map(plain, vars(node).values())) for node in plan.nodes()
        ]
        named = [(name, numbers[node]) for name, node in plan.equations.items()]
        checks = [(numbers[check.failed], check.advisory) for check in plan.checks]
        _digests[plan] = hashlib.sha256(
            repr([list(plan.axes.items()), nodes, named, checks]).encode()
        ).hexdigest()
    return _digests[plan]
