"""Recovery from lock-ups: a robot that has stalled is escorted on, by moves that are planned."""
