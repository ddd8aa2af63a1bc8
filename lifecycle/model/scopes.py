"""Names: which are allowed, and how an included part's own become `delta.<name>`."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from lifecycle.errors import LifecycleError
from lifecycle.spec.grammar import expression_in
from lifecycle.spec.nodes import Scalar, YamlNode
from lifecycle.spec.syntax import Call, Chain, Items, Name, Selection, Span, Term, Unary
from lifecycle.spec.tokens import KEYWORDS, WORD

_RESERVED = {*KEYWORDS, "if", "true", "false", "pi", "missing", "outside", "year", "step", "elapsed"}
_OF_RESULTS = {"flagged", "scenario", "replicate"}
_OF_DATED_MODELS = {"date", "month", "day_of_year", "water_year"}


def check_spelling(key: Scalar) -> str:
    if not re.fullmatch(WORD, key.text):
        remedy = "Use letters, digits and `_`, and start with a letter."
        if re.fullmatch(rf"{WORD}\.{WORD}", key.text):
            remedy = "A dot marks a name in an included part. Only its parameters can be changed, under `parameters:`."
        elif re.fullmatch(rf"{WORD}\(.*\)", key.text):
            remedy = "A function belongs under `functions:`."
        raise LifecycleError("E204", f"`{key.text}` cannot be a name.", remedy, key.at)
    return key.text


def check_name(key: Scalar, dated: bool) -> str:
    name = check_spelling(key)
    if name in _RESERVED or name in _OF_RESULTS or (dated and name in _OF_DATED_MODELS) or name == "doc":
        raise LifecycleError("E204", f"`{name}` has a meaning of its own.", "Choose another name.", key.at)
    return name


@dataclass(frozen=True)
class Namespace:
    """The names that one file declares, and the prefix that they take in the model."""

    prefix: str = ""
    names: Collection[str] = ()  # of parameters, formulas, stages and parts
    functions: Collection[str] = ()
    edges: Collection[str] = ()
    visible: Collection[str] | None = None  # every bare name that its expressions can use
    aliases: Mapping[str, str] = field(default_factory=dict)  # `delta.route` for the shared dimension `route`

    def full(self, name: str) -> str:
        if name in self.aliases:
            return self.aliases[name]
        root, dot, _ = name.partition(".")
        return (
            self.prefix + name
            if root in self.names or (dot and name.rpartition(".")[0] in self.edges)
            else name
        )

    def expression(self, node: YamlNode, arguments: Collection[str] = ()) -> Term:
        term = expression_in(node, None if arguments else self.visible)
        return self.renamed(term, arguments) if self.prefix or self.aliases else term

    def renamed(self, term: Term, arguments: Collection[str] = ()) -> Term:
        def walk(term: Term) -> Term:
            match term:
                case Name(name=name) if name not in arguments:
                    return replace(term, name=self.full(name))
                case Unary():
                    return replace(term, operand=walk(term.operand))
                case Chain():
                    return replace(term, operands=tuple(map(walk, term.operands)))
                case Items():
                    return replace(term, items=tuple(map(walk, term.items)))
                case Span():
                    return replace(term, first=walk(term.first), last=walk(term.last))
                case Selection():
                    choices = [
                        (replace(key, name=self.aliases.get(key.name, key.name)), walk(value))
                        for key, value in term.choices
                    ]
                    return replace(term, operand=walk(term.operand), choices=tuple(choices))
                case Call(function=function):
                    own = function in self.functions or (
                        "." in function and function.split(".")[0] in self.names
                    )
                    keywords = tuple([(key, walk(value)) for key, value in term.keywords])
                    given = tuple(map(walk, term.arguments))
                    return replace(
                        term, function=self.prefix * own + function, arguments=given, keywords=keywords
                    )
            return term

        return walk(term)
