"""Guards on the arrays that a program passes to a fit."""

from collections.abc import Collection, Sized

import numpy as np
from numpy.typing import ArrayLike, NDArray

from config import InputError, require_choice
from config.arrays import Floats
from config.i18n import say


def finite(name: str, values: ArrayLike) -> Floats:
    try:
        numbers = np.atleast_1d(np.asarray(values, dtype=np.float64))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only: {error}.") from error
    if not np.isfinite(numbers).all():
        _refuse_where(~np.isfinite(numbers), name, numbers, "a finite number")
    return numbers


def positive(name: str, values: ArrayLike) -> Floats:
    numbers = finite(name, values)
    _refuse_where(numbers <= 0, name, numbers, "above zero")
    return numbers


def flags(name: str, values: ArrayLike | None, count: int) -> NDArray[np.bool_]:
    """None means that no flag is set."""
    numbers = np.zeros(count) if values is None else finite(name, values)
    _refuse_where((numbers != 0) & (numbers != 1), name, numbers, "0 or 1")
    return numbers.astype(bool)


def require_equal_lengths(**columns: Sized) -> None:
    lengths = {name: len(column) for name, column in columns.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"The columns differ in length: {lengths}. Give one value of each for every row.")


def _refuse_where(bad: NDArray[np.bool_], name: str, numbers: Floats, wanted: str) -> None:
    if bad.any():
        index = int(bad.argmax())
        raise InputError(f"{name}[{index}] is {numbers.flat[index]:g}, but must be {wanted}.")


def require_model(kind: str, model: str | None, models: Collection[str]) -> None:
    if model is not None:
        require_choice(say("what.model", kind=kind), model, models)
