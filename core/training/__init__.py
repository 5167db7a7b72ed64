"""The recipe for `auto`'s weights: `make train`. No user of unblink needs it."""
