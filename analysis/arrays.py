"""Guards on the arrays that a program passes to a fit."""

from collections.abc import Collection, Sized

import numpy as np
from numpy.typing import ArrayLike, NDArray

from config import InputError, require_choice
from config.arrays import Floats
from config.i18n import say


def finite(name: str, values: ArrayLike) -> Floats:
    """Convert values to an array of floats with at least one dimension.

    Args:
        name: What an error calls the values, usually the name of the caller's argument.
        values: A number, or anything that NumPy can make an array of numbers from.

    Raises:
        InputError: A value is no number, or is NaN or infinite.
    """
    try:
        numbers = np.atleast_1d(np.asarray(values, dtype=np.float64))
    except (TypeError, ValueError) as error:
        raise InputError(say("array.not_numbers", name=name, reason=error)) from error
    if not np.isfinite(numbers).all():
        _refuse_where(~np.isfinite(numbers), name, numbers, "array.not_finite")
    return numbers


def positive(name: str, values: ArrayLike) -> Floats:
    """Convert values as `finite` does, and raise InputError unless all are above zero."""
    numbers = finite(name, values)
    _refuse_where(numbers <= 0, name, numbers, "array.not_positive")
    return numbers


def flags(name: str, values: ArrayLike | None, count: int) -> NDArray[np.bool_]:
    """Convert zeros and ones to booleans.

    Args:
        name: What an error calls the values.
        values: The flags, or None if no flag is set.
        count: How many false flags None stands for. The length of `values` is not checked against it.

    Raises:
        InputError: A value is neither 0 nor 1.
    """
    numbers = np.zeros(count) if values is None else finite(name, values)
    _refuse_where((numbers != 0) & (numbers != 1), name, numbers, "array.not_a_flag")
    return numbers.astype(bool)


def require_equal_lengths(**columns: Sized) -> None:
    """Raise InputError unless all columns are equally long. The error calls them by their keywords."""
    lengths = {name: len(column) for name, column in columns.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(say("array.unequal_lengths", lengths=str(lengths)))


def _refuse_where(is_bad: NDArray[np.bool_], name: str, numbers: Floats, code: str) -> None:
    """Raise InputError with the message `code` for the first bad value, written as Python writes it."""
    if is_bad.any():
        index = int(is_bad.argmax())
        raise InputError(say(code, name=name, index=index, value=f"{numbers.flat[index]:g}"))


def require_model(kind: str, model: str | None, models: Collection[str]) -> None:
    """Raise InputError unless `model` is None or one of `models`. `kind` names the fit in the error."""
    if model is not None:
        require_choice(say("what.model", kind=kind), model, models)
