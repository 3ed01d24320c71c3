"""Keys by what is printed on them or, where a layout has other letters, by their place."""

from string import ascii_lowercase, digits

from gridroute_env.pictures.surfaces.library import Event, pygame

_SIGNS = "[]+-="
# What a US keyboard has at each of SDL's scancodes.
_PLACES = dict(enumerate(ascii_lowercase + "1234567890", 4)) | dict(enumerate("-=[]", 45))
_KEYPAD = {getattr(pygame, f"K_KP{digit}"): digit for digit in digits}
_KEYPAD |= {pygame.K_KP_PLUS: "+", pygame.K_KP_MINUS: "-", pygame.K_KP_ENTER: "\r"}


def key_of(event: Event) -> int:
    """The key that was pressed, as one of pygame's `K_…`, or 0 for any other event."""
    if event.type != pygame.KEYDOWN:
        return 0
    typed = getattr(event, "unicode", "")
    place = _PLACES.get(getattr(event, "scancode", 0))
    if len(typed) == 1 and typed in _SIGNS:  # It may have taken Shift or AltGr.
        return ord(typed)
    if event.key in _KEYPAD:
        return ord(_KEYPAD[event.key])
    known = event.key < 128 and chr(event.key) in ascii_lowercase + digits + _SIGNS
    return event.key if known or place is None else ord(place)
