//! Phase, sign, gain and frequency offsets between repeats.
