"""The one place that looks at what kinds of operand a call has, and how layers add to lower ones.

A function of the package is written for ordinary tensors and arrays, and marked `overridable`. A
`Kind` of tensor registers its own version, which gets the calls in which that kind appears. An
adapter `intercepts` calls by their form. Versions are asked in the order of their registration, and
one that returns `NotImplemented` passes the call on, in the end to the ordinary function.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_kinds: list[Kind] = []
_kind_of_type: dict[type, Kind | None] = {}
# For each overridable function. A version without a kind is asked about every call.
_versions: dict[Callable[..., Any], list[tuple[Kind | None, Callable[..., Any]]]] = {}


class Kind:
    """A kind of tensor other than `Tensor`.

    It appears in a call that has an argument which it `owns`, or one of its `keywords` with a value
    other than None. `owns` is asked once for each type of argument.
    """

    def __init__(self, owns: Callable[[Any], bool], keywords: tuple[str, ...] = ()) -> None:
        self.owns, self.keywords = owns, keywords
        _kinds.append(self)
        _kind_of_type.clear()

    def implements(self, function: Callable[..., Any]) -> Callable[[Function], Function]:
        """Registers this kind's version of an overridable function."""
        return _registering(function, self)


def intercepts(function: Callable[..., Any]) -> Callable[[Function], Function]:
    """Registers a version that sees every call, and returns `NotImplemented` for most."""
    return _registering(function, None)


def _registering(function: Callable[..., Any], kind: Kind | None) -> Callable[[Function], Function]:
    def register(version: Function) -> Function:
        _versions[function].append((kind, version))
        return version

    return register


def _kinds_in(args: tuple[Any, ...], kwargs: dict[str, Any]) -> list[Kind]:
    found = []
    for value in (*args, *kwargs.values()) if kwargs else args:
        try:
            owner = _kind_of_type[type(value)]
        except KeyError:
            owner = _kind_of_type[type(value)] = next((k for k in _kinds if k.owns(value)), None)
        if owner is not None:
            found.append(owner)
    if kwargs:
        found += [k for k in _kinds for word in k.keywords if kwargs.get(word) is not None]
    return found


def overridable_with(*keywords: str) -> Callable[[Function], Function]:
    """`overridable`, for a function with parameters that only another kind's version reads."""

    def decorate(ordinary: Function) -> Function:
        versions: list[tuple[Kind | None, Callable[..., Any]]] = []

        @functools.wraps(ordinary)
        def dispatch(*args: Any, **kwargs: Any) -> Any:
            present = _kinds_in(args, kwargs)
            for kind, version in versions:
                if kind is None or kind in present:
                    result = version(*args, **kwargs)
                    if result is not NotImplemented:
                        return result
            for keyword in keywords:
                if kwargs.get(keyword) is not None:
                    raise TypeError(f"{ordinary.__name__}: no kind of tensor here takes {keyword}=")
            return ordinary(*args, **kwargs)

        _versions[dispatch] = versions
        return cast(Function, dispatch)

    return decorate


def overridable(ordinary: Function) -> Function:
    """Lets higher layers register their own versions of a function."""
    return overridable_with()(ordinary)


def method_of(cls: type) -> Callable[[Function], Function]:
    """Attaches a function to a class of a lower layer. `_tensor/attached.pyi` declares it."""

    def attach(function: Function) -> Function:
        setattr(cls, function.__name__, function)
        return function

    return attach


def property_of(cls: type) -> Callable[[Function], Function]:
    """The same, as a property."""

    def attach(function: Function) -> Function:
        setattr(cls, function.__name__, property(function))
        return function

    return attach
