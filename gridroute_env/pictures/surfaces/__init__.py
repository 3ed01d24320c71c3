"""What a picture is drawn on, and in which colours: pygame, Matplotlib or a window."""
