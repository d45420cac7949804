//! The equations of [`Sections`] for an implicit stage, in the symbols of that type's module.
//!
//! The states are the lagging currents ξ, in A. The charge is that of the cell's first capacitor.

use super::compiled_law::CompiledLaw;
use super::implicit::{AT_STEP_START, Thevenin, extrapolate};
use crate::{Section, Sections};
use scspice_cell::Span;

/// Simpson's rule integrates an exponential well over up to this many time constants.
const MAX_SIMPSON_LENGTH: f64 = 0.3;

/// One section, whose voltage is g(y).
#[derive(Clone, Debug)]
struct CurvedSection {
    /// The plain resistance, then that of each lag, in Ω.
    resistances: Vec<f64>,
    /// The section's curve, g.
    curve: CompiledLaw,
    /// The largest |g″| over the span, in 1/V.
    max_curvature: f64,
    /// The equivalent of the linear network whose voltage is y.
    ladder: Thevenin,
    /// The curve's tangent is v = intercept + slope·y.
    intercept: f64,
    slope: f64,
    /// The y at which the tangent was taken, in V.
    guessed_y: f64,
    /// The y in the last solution, in V.
    solved_y: f64,
    /// The y at the start of the step, in V.
    accepted_y: f64,
}

impl CurvedSection {
    fn at_rest(section: &Section, span: Span, u: f64) -> Self {
        let curvature =
            |pair: &[f64]| (section.slope.nominal(pair[1]) - section.slope.nominal(pair[0])) / (pair[1] - pair[0]);
        Self {
            resistances: section.resistances.clone(),
            curve: CompiledLaw::charge(&section.slope, span),
            max_curvature: span.nodes(9).windows(2).map(|pair| curvature(pair).abs()).fold(0.0, f64::max),
            ladder: Thevenin::default(),
            intercept: 0.0,
            slope: 0.0,
            guessed_y: u,
            solved_y: u,
            accepted_y: u,
        }
    }
}

#[derive(Clone, Debug)]
pub struct SectionsCircuit {
    span: Span,
    /// u over the charge, in 1/F.
    elastance: f64,
    /// The linear part's share of u.
    linear_share: f64,
    /// The linear part's plain resistance, then that of each lag, in Ω.
    linear_resistances: Vec<f64>,
    /// τ of each lag, in s.
    time_constants: Vec<f64>,
    /// 1/τ of each lag, in 1/s.
    rates: Vec<f64>,
    /// 1 / (1 + dt/τ) of each lag, cached for the dt in `decays_dt`.
    decays: Vec<f64>,
    decays_dt: f64,
    /// 1 − exp(−t/τ) of each lag, cached for the t in `step_responses_time`.
    step_responses: Vec<f64>,
    step_responses_time: f64,
    curved: Vec<CurvedSection>,
}

/// What happens while the current moves in a straight line.
pub struct ClosedFormStep {
    /// The voltage at the end, in V.
    pub voltage: f64,
    /// ∫ v·i dt, in J.
    pub work: f64,
    /// ∫ i² dt, in A²·s.
    pub joule_integral: f64,
    /// Between the ends, the voltage lies no further than this above the first, unless the last does; in V.
    pub overshoot: f64,
    /// Between the ends, the voltage lies no further than this below the first, unless the last does; in V.
    pub undershoot: f64,
}

impl ClosedFormStep {
    /// Widens the bounds for one term of the voltage, whose final slope would carry it `past_chord` V past its chord.
    fn widen_bounds(&mut self, past_chord: f64) {
        self.overshoot += (-past_chord).max(0.0);
        self.undershoot += past_chord.max(0.0);
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl SectionsCircuit {
    /// Sections at rest at `u` V, which is the voltage of a capacitor of `capacitance` F.
    pub fn new(sections: &Sections, capacitance: f64, u: f64) -> Self {
        let rates: Vec<f64> = sections.lags[1..].iter().map(|lag| lag.recip()).collect();
        Self {
            span: sections.span,
            elastance: 1.0 / capacitance,
            linear_share: sections.share,
            linear_resistances: sections.resistances.clone(),
            decays: vec![1.0; rates.len()],
            decays_dt: 0.0,
            step_responses: vec![0.0; rates.len()],
            step_responses_time: 0.0,
            curved: sections.curved.iter().map(|section| CurvedSection::at_rest(section, sections.span, u)).collect(),
            time_constants: sections.lags[1..].into(),
            rates,
        }
    }

    pub fn state_count(&self) -> usize {
        self.rates.len()
    }

    /// Takes each curve's tangent at a guess of its y, which [`extrapolate`] makes.
    #[inline]
    pub fn linearise(&mut self, extrapolation: f64) {
        for section in &mut self.curved {
            section.guessed_y = extrapolate(section.accepted_y, section.solved_y, extrapolation);
            let clamped = self.span.clamp(section.guessed_y);
            let (value, slope) = section.curve.value_and_slope(clamped);
            section.intercept = value - slope * clamped;
            section.slope = slope;
        }
    }

    /// The equivalent of all sections in series, with ξ = decay·history + (1 − decay)·i for each lag.
    #[inline]
    pub fn reduce(&mut self, dt: f64, charge: f64, history: &[f64], intercept_weight: f64) -> Thevenin {
        if dt != self.decays_dt {
            for (decay, rate) in self.decays.iter_mut().zip(&self.rates) {
                *decay = 1.0 / (1.0 + dt * rate);
            }
            self.decays_dt = dt;
        }
        let reduce_ladder = |resistances: &[f64], share_of_u: f64| {
            let mut ladder = Thevenin {
                emf: share_of_u * self.elastance * charge,
                resistance: resistances[0] + share_of_u * self.elastance * dt,
            };
            for ((resistance, decay), state) in resistances[1..].iter().zip(&self.decays).zip(history) {
                ladder.emf += resistance * decay * state;
                ladder.resistance += resistance * (1.0 - decay);
            }
            ladder
        };
        let mut total = reduce_ladder(&self.linear_resistances, self.linear_share);
        for section in &mut self.curved {
            section.ladder = reduce_ladder(&section.resistances, 1.0);
            total.emf += intercept_weight * section.intercept + section.slope * section.ladder.emf;
            total.resistance += section.slope * section.ladder.resistance;
        }
        total
    }

    /// Writes every dξ/dt to `slopes`, for a current in A through the sections.
    #[inline]
    pub fn back_substitute(&mut self, current: f64, history: &[f64], slopes: &mut [f64]) {
        for section in &mut self.curved {
            section.solved_y = section.ladder.voltage(current);
        }
        for (((slope, state), decay), rate) in slopes.iter_mut().zip(history).zip(&self.decays).zip(&self.rates) {
            *slope = decay * rate * (current - state);
        }
    }

    /// Moves the charge and the lags exactly through `length` s, from `voltage` V and a current of `current` A that
    /// rises by `ramp` A/s. In each half, of h s:
    ///
    /// Δξ = (1 − e^(−h/τ))·(i − ξ − ramp·τ) + ramp·h
    ///
    /// `midpoint_states` is scratch. Nothing counts until [`Self::accept_closed_form`].
    pub fn step_closed_form(
        &mut self,
        length: f64,
        current: f64,
        ramp: f64,
        voltage: f64,
        states: &mut [f64],
        midpoint_states: &mut [f64],
    ) -> ClosedFormStep {
        self.cache_step_responses(length);
        let currents = [0.0, 0.5, 1.0].map(|fraction| current + fraction * ramp * length);
        let [start_current, mid_current, end_current] = currents;
        // This is Simpson's rule for ∫ x·i dt, from x at the start, the midpoint and the end.
        let simpson = |[start, mid, end]: [f64; 3]| {
            length / 6.0 * (start * start_current + 4.0 * mid * mid_current + end * end_current)
        };
        let start_charge = states[0];
        let mid_charge = start_charge + 0.25 * length * (start_current + mid_current);
        let end_charge = start_charge + length * mid_current;
        (midpoint_states[0], states[0]) = (mid_charge, end_charge);
        let total_slope = self.linear_share + self.curved.iter().map(|section| section.slope).sum::<f64>();
        let mut step =
            ClosedFormStep { voltage, work: 0.0, joule_integral: simpson(currents), overshoot: 0.0, undershoot: 0.0 };
        step.widen_bounds(0.5 * total_slope * self.elastance * ramp * length * length);
        for (lag, (end, mid)) in states[1..].iter_mut().zip(&mut midpoint_states[1..]).enumerate() {
            let (start, response, tau) = (*end, self.step_responses[lag], self.time_constants[lag]);
            let resistance = self.lag_resistance(lag);
            let from_ramp = ramp * (self.step_responses_time - response * tau);
            *mid = start + response * (start_current - start) + from_ramp;
            *end = *mid + response * (mid_current - *mid) + from_ramp;
            let (length_in_taus, remaining) = (length * self.rates[lag], (1.0 - response) * (1.0 - response));
            let transient = resistance * (start - current + ramp * tau);
            step.widen_bounds(transient * (response * (2.0 - response) - length_in_taus * remaining));
            if length_in_taus > MAX_SIMPSON_LENGTH {
                // Integration by parts gives ∫ ξ·i dt exactly, from τ·dξ/dt = i − ξ.
                let lagged_charge = length * mid_current - tau * (*end - start);
                let exact =
                    step.joule_integral - tau * (*end * end_current - start * start_current - ramp * lagged_charge);
                step.work += resistance * (exact - simpson([start, *mid, *end]));
            }
        }
        let mid_voltage = self.solve_voltage(midpoint_states, mid_current);
        step.voltage = self.solve_voltage(states, end_current);
        step.work += simpson([voltage, mid_voltage, step.voltage]);
        // Over a wide swing the curves bend too much for Simpson's rule, so the stored energy replaces that part.
        let swing = (end_charge - start_charge).abs() * self.elastance;
        if swing > 0.1 * MAX_SIMPSON_LENGTH * (self.span.high - self.span.low) {
            let at_rest = [start_charge, mid_charge, end_charge].map(|charge| self.solve_voltage(&[charge], 0.0));
            step.work += self.energy(end_charge, &[]) - self.energy(start_charge, &[]) - simpson(at_rest);
        }
        step
    }

    /// Makes the cached step responses those after half of `length` s.
    #[inline]
    fn cache_step_responses(&mut self, length: f64) {
        // Evenly spaced times differ by their rounding, which is no reason to compute the exponentials again.
        if (0.5 * length - self.step_responses_time).abs() > 1e-9 * length {
            self.step_responses_time = 0.5 * length;
            for (response, rate) in self.step_responses.iter_mut().zip(&self.rates) {
                *response = -(-self.step_responses_time * rate).exp_m1();
            }
        }
    }

    /// The voltage in V for `states`, which are the charge and the lags. If they include the lags, each y is recorded
    /// as the last solution.
    fn solve_voltage(&mut self, states: &[f64], current: f64) -> f64 {
        let u = states[0] * self.elastance;
        let drop = |resistances: &[f64]| resistances[0] * current + dot(&resistances[1..], &states[1..]);
        let mut voltage = self.linear_share * u + drop(&self.linear_resistances);
        for section in &mut self.curved {
            let y = u + drop(&section.resistances);
            let clamped = self.span.clamp(y);
            let (value, slope) = section.curve.value_and_slope(clamped);
            voltage += value + slope * (y - clamped);
            if states.len() > 1 {
                section.solved_y = y;
            }
        }
        voltage
    }

    /// Makes the end of the last closed-form step the start of the next step.
    pub fn accept_closed_form(&mut self) {
        self.save_solution();
        self.accept_saved_solution();
        self.linearise(AT_STEP_START);
    }

    /// A bound, in V, on the error left by having taken the tangents at a guess.
    #[inline]
    pub fn linearisation_error(&self) -> f64 {
        let error =
            |section: &CurvedSection| 0.5 * section.max_curvature * (section.solved_y - section.guessed_y).powi(2);
        self.curved.iter().map(error).sum()
    }

    /// The small-signal resistance that carries the lagging current at position `lag`, in Ω.
    fn lag_resistance(&self, lag: usize) -> f64 {
        self.linear_resistances[lag + 1]
            + self.curved.iter().map(|section| section.slope * section.resistances[lag + 1]).sum::<f64>()
    }

    /// The size, in V, of a deviation of the lagging currents.
    pub fn voltage_norm(&self, deviation: &[f64]) -> f64 {
        deviation.iter().enumerate().map(|(lag, current)| (current * self.lag_resistance(lag)).abs()).sum()
    }

    /// The stored energy in J: ∫ v dq at rest, and ½·r·τ·ξ² of each lag with its r at rest, which omits terms in ξ³.
    pub fn energy(&self, charge: f64, states: &[f64]) -> f64 {
        let u = charge * self.elastance;
        let clamped = self.span.clamp(u);
        let beyond_span = u - clamped;
        let curve_integral = |section: &CurvedSection| {
            let (value, slope) = section.curve.value_and_slope(clamped);
            section.curve.integral(clamped) + (value + 0.5 * slope * beyond_span) * beyond_span
        };
        let lag_energy = |resistances: &[f64]| -> f64 {
            let lags = states.iter().zip(&self.rates).zip(&resistances[1..]);
            lags.map(|((state, rate), resistance)| 0.5 * resistance * state * state / rate).sum()
        };
        let section_lag_energy =
            |section: &CurvedSection| section.curve.slope(clamped) * lag_energy(&section.resistances);
        (0.5 * self.linear_share * u * u + self.curved.iter().map(curve_integral).sum::<f64>()) / self.elastance
            + lag_energy(&self.linear_resistances)
            + self.curved.iter().map(section_lag_energy).sum::<f64>()
    }

    /// Saves the last solution in place of the guesses.
    pub fn save_solution(&mut self) {
        for section in &mut self.curved {
            section.guessed_y = section.solved_y;
        }
    }

    /// Makes the saved solution the start of the next step.
    pub fn accept_saved_solution(&mut self) {
        for section in &mut self.curved {
            section.accepted_y = section.guessed_y;
        }
    }
}
