//! Verdicts against exact arithmetic. Coordinates are integers, which a power of two scales.

mod exact;
mod hazards;
mod outlines;
mod properties;
mod sample;
