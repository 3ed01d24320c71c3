"""Objects whose attributes are set once, when they are made."""

import numpy as np

from designer.arrays import frozen


def assign(target: object, **fields: object) -> None:
    """Set attributes while an `Immutable` or a frozen dataclass is being made."""
    for name, value in fields.items():
        object.__setattr__(target, name, value)


class Immutable:
    """Refuses assignment, and keeps its arrays read-only through pickling."""

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; make a new one to change {name}")

    def __setstate__(self, state: dict[str, object]) -> None:
        assign(self, **{k: frozen(v) if isinstance(v, np.ndarray) else v for k, v in state.items()})
