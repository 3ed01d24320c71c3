"""pygame, checked. Its two editions install into one folder, and removing either breaks both."""

from gridroute_env.pictures.surfaces.errors import REPAIR, DrawingError

try:
    import pygame
    from pygame.event import Event

    _needed = pygame.image.tobytes, pygame.transform.scale_by, pygame.draw.polygon
except (ImportError, AttributeError) as error:
    raise DrawingError(f"pygame is missing, broken or too old ({error}); {REPAIR}") from None

__all__ = ["Event", "pygame"]
