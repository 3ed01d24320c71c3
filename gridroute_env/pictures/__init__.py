"""Pictures of scenarios and designs. None of them needs a display."""
