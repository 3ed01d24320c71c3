"""The pixels of a picture file, at eight bits a channel."""

import warnings
from typing import Any

import numpy as np
from PIL import ExifTags, Image, ImageOps

from designer import InputError
from gridroute_env.files.text.reading import PathName
from gridroute_env.grids.limits import check_memory

_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "PPM", "TIFF", "WEBP")
_MOST_PIXELS = 8192 * 8192
_WHITE_IS_ZERO = 0
_OPPOSITE_TURN = {6: 8, 8: 6}  # Every other orientation undoes itself.


def read_pixels(path: PathName, as_stored: bool = False) -> Image.Image:
    """The picture in RGBA, as it is shown. Its size is checked before decoding.

    `as_stored`, it is not turned by its EXIF tag, and white is the most that its depth can hold.
    If it had more than eight bits, `info["white"]` is the value that was taken as white.
    """
    too_large = f"over the limit of {_MOST_PIXELS:,} pixels; scale it down"
    with open(path, "rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Pillow warns of large pictures and of odd metadata.
        try:
            image = Image.open(file, formats=_FORMATS)
            if image.width * image.height > _MOST_PIXELS:
                raise InputError(f"it claims {image.width:,}×{image.height:,} pixels, {too_large}")
            check_memory(40 * image.width * image.height, "decoding it")
            return _decoded(image, as_stored)
        except Image.DecompressionBombError:
            raise InputError(f"it claims a size {too_large}") from None
        except (InputError, MemoryError):
            raise
        except Exception:  # Each of Pillow's decoders has errors of its own.
            raise InputError(
                "it is truncated, damaged, or not a PNG, JPEG, GIF, BMP, PGM, TIFF or WebP picture"
            ) from None


def _decoded(image: Any, as_stored: bool) -> Image.Image:
    tags = dict(getattr(image, "tag_v2", {}))
    if image.format == "PNG" and "transparency" in image.info:
        image.info["transparency"] = _transparent(image.info["transparency"], image.tile[0][3])
    image.load()
    if not as_stored:
        image = ImageOps.exif_transpose(image)
    elif turn := tags.get(ExifTags.Base.Orientation):  # Pillow turns a TIFF as it loads it.
        image = image.copy()
        image.getexif()[ExifTags.Base.Orientation] = _OPPOSITE_TURN.get(turn, turn)
        image = ImageOps.exif_transpose(image)
    if not image.mode.startswith(("I", "F")):
        return image.convert("RGBA")
    # Pillow would clip deep greys, and heed neither their transparency nor their polarity.
    values = np.nan_to_num(np.asarray(image, np.float32))
    opaque = values != image.info.get("transparency", np.nan)
    white = next((top for top in (1, 255) if values.max(initial=0, where=opaque) <= top), 65535)
    if image.mode != "F" and (as_stored or not opaque.all()):
        white = 65535
    grey = np.clip(values * (255 / white), 0, 255).round().astype("u1")
    if tags.get(ExifTags.Base.PhotometricInterpretation) == _WHITE_IS_ZERO:
        grey = 255 - grey
    shallow = Image.fromarray(np.dstack([grey, opaque * np.uint8(255)])).convert("RGBA")
    shallow.info["white"] = white
    return shallow


def _transparent(key: Any, stored_as: str) -> Any:
    """A PNG's transparent colour. Pillow brings the pixels to eight bits, but not this."""
    if stored_as == "RGB;16B":
        return tuple(channel >> 8 for channel in key)
    if stored_as in ("L;2", "L;4"):
        white = 2 ** int(stored_as[-1]) - 1
        return key * 255 // white if key <= white else key
    return key
