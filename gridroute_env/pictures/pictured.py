"""What all subjects of a picture have in common."""

from abc import ABC, abstractmethod

from gridroute_env.pictures.scene import Scene


class Pictured(ABC):
    """Something that can be drawn, and that notebooks show as a picture."""

    @abstractmethod
    def scenes(self) -> list[Scene]:
        """Internal: a scene for each panel."""

    def _repr_png_(self) -> bytes:
        from gridroute_env.pictures.stills import png_bytes  # pygame loads only to draw.

        return png_bytes(self.scenes())
