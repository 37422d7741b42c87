"""The pipeline's problem, gathered from arrays, files and keyword arguments."""

import json
import math
import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import _parts
from ._arrays import arrange, as_doubles, is_path, region_weights
from ._messages import InferenceWarning, respell
from ._native import Request
from ._operator import Operator
from ._options import settings_json

_READING_OPTIONS = ("variable", "index_columns", "complex_columns", "select", "water_reference")
_ARRAYS = ("sampled", "matrix", "frequencies", "support", "coil_maps", "noise_scan")


def build(y: Any, options: dict[str, Any], operator: Operator | None) -> Request:
    """The request to run."""
    if operator is not None:
        options = options | operator.settings()
    arrays = {name: options[name] for name in _ARRAYS if name in options}
    paths = y if isinstance(y, list | tuple) else [y]
    if paths and all(map(is_path, paths)):
        # Files go through the command's reader, which knows their conventions and records them.
        files = {name: arrays.pop(name) for name in list(arrays) if is_path(arrays[name])}
        request = _from_files(paths, files, options)
    else:
        request = _from_array(y, options)
    stacks_parts = operator is not None and operator.stacks_parts
    if operator is not None:
        operator.attach(request)
    for name, values in arrays.items():
        request.set_array(name, as_doubles(name, values))
    for name in ("axis", "support"):
        if stacks_parts and name in options:
            raise ValueError(f"{name}: it cannot be given when the operator is not complex-linear")
    _set_axis(request, options)
    _add_quantities(request, options, operator)
    return request


def _from_files(paths: Sequence[Any], files: dict[str, Any], options: dict[str, Any]) -> Request:
    inputs = {name: options[name] for name in _READING_OPTIONS if name in options} | files
    inputs["select"] = {name.lower(): str(index) for name, index in _named(options, "select")}
    inputs["coil_axis"] = _coil_axis(options)
    axis = options.get("measurement_axis")
    text = json.dumps(inputs | {"data": paths}, default=_plain)
    request = Request.from_files(text, None if axis is None else str(axis), settings_json(options))
    if not options.get("quiet"):
        print("ebi: read", "; ".join(map(respell, request.notes)), file=sys.stderr)
    return request


def _coil_axis(options: dict[str, Any]) -> int | None:
    axis = options.get("coil_axis")
    if isinstance(axis, int | np.integer):
        return int(axis)
    if axis not in (None, "first", "last"):
        raise ValueError(f'coil_axis: {axis!r} is not "first", "last" or an axis counted from 0')
    return {"first": 0, "last": -1}.get(str(axis))


def _plain(value: Any) -> Any:
    """A path or a NumPy integer, as JSON can hold it."""
    if isinstance(value, np.integer):
        return int(value)
    if not is_path(value):
        raise ValueError(f"an option for reading files cannot be of type {type(value).__name__}")
    return os.fspath(value)


def _from_array(y: Any, options: dict[str, Any]) -> Request:
    for name in _READING_OPTIONS:
        if name in options:
            raise ValueError(f"{name}: it applies to files, but y is an array")
    if options.get("missing") == "skip" and np.ma.is_masked(y):
        y = np.where(np.ma.getmaskarray(y), np.nan, as_doubles("y", np.ma.getdata(y)))
    coil_axis = _coil_axis(options)
    data = arrange(as_doubles("y", y), options.get("measurement_axis", 0), coil_axis)
    points = math.prod(data.shape[1:])
    if "measurement_axis" not in options and len(data) > points > 0:
        warnings.warn(
            f"y was read as {len(data)} measurements of {points} points; "
            'pass measurement_axis="first" to confirm that, or "last" if it is transposed',
            InferenceWarning,
            stacklevel=4,
        )
    return Request.from_array(data, coil_axis is not None, settings_json(options))


def _set_axis(request: Request, options: dict[str, Any]) -> None:
    name, unit = (str(options.get(key, "")) for key in ("axis_name", "axis_unit"))
    if "axis" not in options:
        if name or unit:
            raise ValueError("axis_name and axis_unit describe axis; give its coordinates too")
        return
    values, shape = as_doubles("axis", options["axis"]), tuple(request.unknown_shape)
    if values.ndim != 1 or values.shape != shape or np.iscomplexobj(values):
        raise ValueError(
            f"axis: one real number is needed for each point of a signal, but its shape is "
            f"{values.shape} and the unknown's is {shape}"
        )
    steps = np.diff(values)
    if not (np.isfinite(values).all() and ((steps > 0).all() or (steps < 0).all())):
        raise ValueError("axis: the coordinates must be finite, and either rise or fall throughout")
    request.set_axis(name, unit, values.tolist())


def _named(options: dict[str, Any], kind: str) -> list[tuple[str, Any]]:
    named = options.get(kind, {})
    if not isinstance(named, Mapping):
        raise ValueError(f"{kind}: a dictionary is needed, with a name for each entry")
    return [(str(name), value) for name, value in named.items()]


def _add_quantities(request: Request, options: dict[str, Any], operator: Operator | None) -> None:
    stacks_parts = operator is not None and operator.stacks_parts
    for kind in ("quantity", "sum", "mean"):
        for name, value in _named(options, kind):
            if kind != "quantity":
                shape = request.unknown_shape if operator is None else operator.shape
                if isinstance(value, str):
                    value = request.region_weights(value, shape, kind == "mean")
                else:
                    value = region_weights(kind, value, shape, average=kind == "mean")
            weights = as_doubles(kind, value)
            parts = _parts.split_weights(name, weights) if stacks_parts else {name: weights}
            for part in parts.items():
                request.add_quantity(*part)
    for name, value in _named(options, "ratio"):
        terms = value.split("/") if isinstance(value, str) else value
        if not isinstance(terms, Sequence) or len(terms) != 2:
            raise ValueError(f'ratio: {value!r} does not name two quantities, as "a/b" does')
        terms = [str(term).strip() for term in terms]
        request.add_ratio(name, *(map(_parts.part_name, terms) if stacks_parts else terms))
