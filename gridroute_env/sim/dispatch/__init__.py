"""Released tasks: where they wait, who is given which, and where idle robots park."""
