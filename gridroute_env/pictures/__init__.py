"""One drawing of plain recordings, for pygame and Matplotlib. It knows only the grid."""
