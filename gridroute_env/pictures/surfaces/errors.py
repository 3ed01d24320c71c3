"""What goes wrong when the library that draws is not in order."""

from designer import InputError

REPAIR = "to repair it, run `pip uninstall -y pygame pygame-ce` and then `pip install pygame-ce`"


class DrawingError(InputError):
    """Nothing can be drawn, though all other work can go on."""
