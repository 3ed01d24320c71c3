"""The default method. `loop` runs the steps that the other files hold."""
