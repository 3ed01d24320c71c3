"""What a design aims at: the paper's ψ."""
