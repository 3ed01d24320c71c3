"""The floor as a graph, in the formats that fleet managers load."""
