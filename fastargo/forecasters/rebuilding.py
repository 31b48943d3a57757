"""Giving options to a model that already exists, as if its constructor had been given them.

Setting an attribute is not enough, since a constructor may work out other attributes from it.
"""

import copy
import inspect
from collections.abc import Mapping
from typing import Any

from fastargo.forecasters.answers import ForecasterError
from fastargo.support.errors import suggest


def rebuilt(model: Any, options: Mapping[str, Any], arguments: Mapping[str, Any] = {}) -> Any:
    """A new model of the same class and arguments, but for these options.

    A constructor's argument is read from the attribute of its name, unless it is in `arguments`.
    An option that is no argument sets an attribute.
    """
    model, kind = copy.deepcopy(model), type(model)
    if not options:
        return model
    parameters = {
        name: parameter
        for name, parameter in inspect.signature(kind).parameters.items()
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    }
    attributes = vars(model)
    for name in options:
        if name not in (names := [*parameters, *attributes]):
            raise ForecasterError(
                f"{kind.__name__} has no option '{name}'. {suggest(name, dict.fromkeys(names))}"
            )
    old = {name: value for name, value in {**attributes, **arguments}.items() if name in parameters}
    options = in_types_of({**attributes, **old}, options)
    new = {name: value for name, value in options.items() if name in parameters}
    required = {name for name, value in parameters.items() if value.default is value.empty}
    if new and required <= {*old, *new}:
        model = kind(**copy.deepcopy(old | new))
        if required <= set(old):
            _keep_edits(model, attributes, vars(kind(**copy.deepcopy(old))), new)
        options = {name: value for name, value in options.items() if name not in new}
    elif lost := [name for name in new if name not in attributes]:
        raise ForecasterError(
            f"{kind.__name__} cannot be built anew with the option '{lost[0]}', as it does not "
            f"keep its argument '{min(required - {*old, *new})}'. Give that as an option too."
        )
    for name, value in options.items():
        setattr(model, name, value)
    return model


def in_types_of(present: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, with a tuple for each list that replaces one: a study holds no tuples."""
    return {
        name: tuple(value)
        if isinstance(value, list) and isinstance(present.get(name), tuple)
        else value
        for name, value in options.items()
    }


def _keep_edits(
    model: Any, original: dict[str, Any], plain: dict[str, Any], options: Mapping[str, Any]
) -> None:
    """Restore the attributes that were set after construction, and that no option bears on.

    `plain` holds those of a model that was built anew without the options.
    """
    for name, value in original.items():
        untouched = name not in options and repr(vars(model).get(name)) == repr(plain.get(name))
        if untouched and (name not in plain or repr(value) != repr(plain[name])):
            vars(model)[name] = value
