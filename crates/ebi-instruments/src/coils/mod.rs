//! Receive coils: their noise and their sensitivities.
