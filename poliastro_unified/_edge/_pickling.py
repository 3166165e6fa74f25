"""Pickling what plain pickle cannot: lambdas, users' bodies, and modules off the path."""

import io
import sys
from importlib.machinery import PathFinder
from types import ModuleType
from typing import cast

import cloudpickle

from ._hosts import host_of
from ._protocols import Body


def _rebuilt_body(kind: type[tuple[object, ...]], fields: tuple[object, ...]) -> object:
    return tuple.__new__(kind, fields)


def _body_recipe(value: object) -> tuple[object, ...] | None:
    """How to pickle a user's own Body. The hosts pickle a Body as a name in their module."""
    host = host_of(value, "Body")
    if host is None or not isinstance(value, tuple):
        return None
    if getattr(sys.modules[host.Body.__module__], str(cast(Body, value).name), None) is value:
        return None
    return _rebuilt_body, (type(value), tuple(value))


def _can_be_imported(module: ModuleType) -> bool:
    package = module.__name__.partition(".")[0]
    if package in sys.stdlib_module_names or package in ("__main__", __name__.partition(".")[0]):
        return True
    # Editable installs are found by finders of their own.
    finders = [PathFinder, *(f for f in sys.meta_path if "editable" in repr(f).lower())]
    return any(finder.find_spec(package, None) for finder in finders)  # type: ignore[attr-defined]


class _Pickler(cloudpickle.CloudPickler):
    def reducer_override(self, obj: object) -> object:
        if recipe := _body_recipe(obj):
            return recipe
        module = sys.modules.get(getattr(obj, "__module__", None) or "") if callable(obj) else None
        if module is None or _can_be_imported(module):
            return super().reducer_override(obj)
        if module.__name__ in cloudpickle.list_registry_pickle_by_value():
            return super().reducer_override(obj)
        cloudpickle.register_pickle_by_value(module)
        try:
            return super().reducer_override(obj)
        finally:
            cloudpickle.unregister_pickle_by_value(module)


def pickled(value: object) -> bytes:
    """For ``pickle.loads`` in another process."""
    _Pickler(stream := io.BytesIO()).dump(value)
    return stream.getvalue()
