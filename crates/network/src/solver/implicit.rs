//! What all parts of a circuit share in an implicit stage of a step, which solves x = history + dt·dx/dt.
//!
//! `history` is the part of the new states that earlier stages have fixed, and `dt` is the step's length times the
//! method's diagonal coefficient, in s. One Newton iteration has three passes:
//!
//! 1. `linearise` evaluates every law at a guess of its voltage and temperature.
//! 2. `reduce` sweeps toward the pins, and gives the circuit's [`Thevenin`] equivalent.
//! 3. `back_substitute` sweeps back with the current at the pins, and gives every dx/dt.

/// A voltage source behind a resistor: v = emf + resistance·i, in V, Ω and A.
#[derive(Clone, Copy, Debug, Default)]
pub struct Thevenin {
    pub emf: f64,
    pub resistance: f64,
}

impl Thevenin {
    /// The voltage in V while `current` A flows in.
    #[inline]
    pub fn voltage(self, current: f64) -> f64 {
        self.emf + self.resistance * current
    }
}

/// The weight of the tangents' intercepts when `reduce` solves for the states themselves.
pub const LARGE_SIGNAL: f64 = 1.0;
/// The weight of the tangents' intercepts when `reduce` solves for a small deviation of the states.
pub const SMALL_SIGNAL: f64 = 0.0;

/// The extrapolation by which `linearise` guesses the values at the start of the step.
pub const AT_STEP_START: f64 = 0.0;
/// The extrapolation by which `linearise` guesses the values of the last solution.
pub const AT_LAST_SOLUTION: f64 = 1.0;

/// A guess of a value: that at the start of the step, plus `extrapolation` times its change up to the last solution.
#[inline]
pub fn extrapolate(accepted: f64, solved: f64, extrapolation: f64) -> f64 {
    // A failed attempt may have left NaN in the solution, which a guess at the start of the step must not pick up.
    let change = if extrapolation == AT_STEP_START { 0.0 } else { extrapolation * (solved - accepted) };
    accepted + change
}
