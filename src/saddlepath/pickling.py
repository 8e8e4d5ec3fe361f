"""What lets models and results be pickled and copied, also after use."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NoReturn, TypeVar

T = TypeVar("T")


class Picklable:
    """Leaves cached properties out of a pickle or a copy, since they may hold machine code."""

    def __getstate__(self) -> dict[str, Any]:
        # A subclass may have a field where its base has a cached property.
        fields = getattr(self, "__dataclass_fields__", ())
        return {
            name: value
            for name, value in vars(self).items()
            if name in fields or not isinstance(getattr(type(self), name, None), cached_property)
        }


class ReadOnlyDict(dict[str, T]):
    """For what several callers share. Unlike a `MappingProxyType`, it can be pickled."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("these values cannot be changed. Use dict(…) to make a copy that can.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return ReadOnlyDict, (dict(self),)
