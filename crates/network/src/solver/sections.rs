//! The equations of [`Sections`] for an implicit stage. Their states are the lagging currents, in A; the charge is
//! that of the cell's first capacitor.

use super::cell::Thevenin;
use super::curve::Curve;
use crate::Sections;
use scspice_cell::Span;

#[derive(Clone, Debug)]
struct Curved {
    /// The plain resistance, then that of each lag.
    resistances: Vec<f64>,
    curve: Curve,
    /// The largest |g″| over the span, in 1/V.
    bending: f64,
    /// y = emf + resistance·i
    line: Thevenin,
    /// The curve's tangent: v = intercept + slope·y.
    intercept: f64,
    slope: f64,
    /// y: where the tangent was taken, in the last solution, and at the start of the step.
    taken_at: f64,
    found: f64,
    settled: f64,
}

#[derive(Clone, Debug)]
pub struct Sectioned {
    span: Span,
    elastance: f64,
    share: f64,
    resistances: Vec<f64>,
    /// τ and 1/τ of each lag.
    lags: Vec<f64>,
    rates: Vec<f64>,
    /// 1 / (1 + span/τ), for the span in `decays_for`.
    decays: Vec<f64>,
    decays_for: f64,
    /// 1 − exp(−length/τ), for the length in `rises_for`.
    rises: Vec<f64>,
    rises_for: f64,
    curved: Vec<Curved>,
}

/// In time constants: up to this length, three points integrate an exponential well.
const SIMPSONS_REACH: f64 = 0.3;

/// What happens in a straight piece of current.
pub struct Glide {
    /// At its end, in V.
    pub voltage: f64,
    /// ∫ v·i dt in J, and ∫ i² dt.
    pub work: f64,
    pub squares: f64,
    /// Between the ends, the voltage lies no further than this above the first, and below it, unless the last does.
    pub overshoot: [f64; 2],
}

impl Glide {
    /// Takes a term of the voltage by how much further than its chord its last slope would carry it.
    fn bend(&mut self, beyond: f64) {
        self.overshoot[0] += (-beyond).max(0.0);
        self.overshoot[1] += beyond.max(0.0);
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Sectioned {
    /// At rest at u.
    pub fn new(sections: &Sections, capacitance: f64, u: f64) -> Self {
        let curved = |own: &crate::Section| Curved {
            resistances: own.resistances.clone(),
            curve: Curve::charge(&own.slope, sections.span),
            bending: sections
                .span
                .nodes(9)
                .windows(2)
                .map(|pair| ((own.slope.nominal(pair[1]) - own.slope.nominal(pair[0])) / (pair[1] - pair[0])).abs())
                .fold(0.0, f64::max),
            line: Thevenin::default(),
            intercept: 0.0,
            slope: 0.0,
            taken_at: u,
            found: u,
            settled: u,
        };
        let rates: Vec<f64> = sections.lags[1..].iter().map(|lag| lag.recip()).collect();
        Self {
            span: sections.span,
            elastance: 1.0 / capacitance,
            share: sections.share,
            resistances: sections.resistances.clone(),
            decays: vec![1.0; rates.len()],
            decays_for: 0.0,
            rises: vec![0.0; rates.len()],
            rises_for: 0.0,
            curved: sections.curved.iter().map(curved).collect(),
            lags: sections.lags[1..].into(),
            rates,
        }
    }

    pub fn states(&self) -> usize {
        self.rates.len()
    }

    #[inline]
    pub fn linearise(&mut self, reach: f64) {
        for own in &mut self.curved {
            own.taken_at = own.settled + if reach == 0.0 { 0.0 } else { reach * (own.found - own.settled) };
            let inside = self.span.clamp(own.taken_at);
            let (value, slope) = own.curve.with_slope(inside);
            (own.intercept, own.slope) = (value - slope * inside, slope);
        }
    }

    /// With ξ = decay·history + (1 − decay)·i for each lag.
    #[inline]
    pub fn reduce(&mut self, span: f64, charge: f64, history: &[f64], bias: f64) -> Thevenin {
        if span != self.decays_for {
            self.decays.iter_mut().zip(&self.rates).for_each(|(decay, rate)| *decay = 1.0 / (1.0 + span * rate));
            self.decays_for = span;
        }
        let line = |resistances: &[f64], share: f64| {
            let mut line = Thevenin {
                emf: share * self.elastance * charge,
                resistance: resistances[0] + share * self.elastance * span,
            };
            for ((resistance, decay), state) in resistances[1..].iter().zip(&self.decays).zip(history) {
                line.emf += resistance * decay * state;
                line.resistance += resistance * (1.0 - decay);
            }
            line
        };
        let mut whole = line(&self.resistances, self.share);
        for own in &mut self.curved {
            own.line = line(&own.resistances, 1.0);
            whole.emf += bias * own.intercept + own.slope * own.line.emf;
            whole.resistance += own.slope * own.line.resistance;
        }
        whole
    }

    #[inline]
    pub fn expand(&mut self, current: f64, history: &[f64], slopes: &mut [f64]) {
        self.curved.iter_mut().for_each(|own| own.found = own.line.emf + own.line.resistance * current);
        for (((slope, state), decay), rate) in slopes.iter_mut().zip(history).zip(&self.decays).zip(&self.rates) {
            *slope = decay * rate * (current - state);
        }
    }

    /// Moves the charge and the lags exactly through `length` s of a current that rises by `ramp` A/s. In each half:
    /// Δξ = (1 − e^(−h/τ))·(i − ξ − ramp·τ) + ramp·h
    ///
    /// `middle` is scratch. Nothing counts until [`Self::arrive`].
    pub fn glide(
        &mut self,
        length: f64,
        [current, ramp]: [f64; 2],
        voltage: f64,
        states: &mut [f64],
        middle: &mut [f64],
    ) -> Glide {
        // Evenly spaced times differ by their rounding.
        if (0.5 * length - self.rises_for).abs() > 1e-9 * length {
            self.rises_for = 0.5 * length;
            self.rises.iter_mut().zip(&self.rates).for_each(|(rise, rate)| *rise = -(-self.rises_for * rate).exp_m1());
        }
        let currents = [0.0, 0.5, 1.0].map(|share| current + share * ramp * length);
        let simpson = |[a, b, c]: [f64; 3]| length / 6.0 * (a * currents[0] + 4.0 * b * currents[1] + c * currents[2]);
        let charges =
            [states[0], states[0] + 0.25 * length * (currents[0] + currents[1]), states[0] + length * currents[1]];
        (middle[0], states[0]) = (charges[1], charges[2]);
        let slope = self.share + self.curved.iter().map(|own| own.slope).sum::<f64>();
        let mut glide = Glide { voltage, work: 0.0, squares: simpson(currents), overshoot: [0.0; 2] };
        glide.bend(0.5 * slope * self.elastance * ramp * length * length);
        for (k, (state, halfway)) in states[1..].iter_mut().zip(&mut middle[1..]).enumerate() {
            let (first, rise, lag, resistance) = (*state, self.rises[k], self.lags[k], self.resistance(k));
            let driven = ramp * (self.rises_for - rise * lag);
            *halfway = first + rise * (currents[0] - first) + driven;
            *state = *halfway + rise * (currents[1] - *halfway) + driven;
            let (lags, left) = (length * self.rates[k], (1.0 - rise) * (1.0 - rise));
            glide.bend(resistance * (first - current + ramp * lag) * (rise * (2.0 - rise) - lags * left));
            if lags > SIMPSONS_REACH {
                // By parts, from τ·dξ/dt = i − ξ.
                let area = length * currents[1] - lag * (*state - first);
                let exact = glide.squares - lag * (*state * currents[2] - first * currents[0] - ramp * area);
                glide.work += resistance * (exact - simpson([first, *halfway, *state]));
            }
        }
        let halfway = self.voltage(middle, currents[1]);
        glide.voltage = self.voltage(states, currents[2]);
        glide.work += simpson([voltage, halfway, glide.voltage]);
        if (charges[2] - charges[0]).abs() * self.elastance > 0.1 * SIMPSONS_REACH * (self.span.high - self.span.low) {
            let at_rest = charges.map(|charge| self.voltage(&[charge], 0.0));
            glide.work += self.energy(charges[2], &[]) - self.energy(charges[0], &[]) - simpson(at_rest);
        }
        glide
    }

    /// Of the charge and the lags, in V.
    fn voltage(&mut self, states: &[f64], current: f64) -> f64 {
        let u = states[0] * self.elastance;
        let drop = |resistances: &[f64]| resistances[0] * current + dot(&resistances[1..], &states[1..]);
        let mut voltage = self.share * u + drop(&self.resistances);
        for own in &mut self.curved {
            let y = u + drop(&own.resistances);
            let inside = self.span.clamp(y);
            let (value, slope) = own.curve.with_slope(inside);
            voltage += value + slope * (y - inside);
            if states.len() > 1 {
                own.found = y;
            }
        }
        voltage
    }

    /// Makes the end of the last glide the start of the next step.
    pub fn arrive(&mut self) {
        self.hold();
        self.settle();
        self.linearise(0.0);
    }

    /// In V.
    #[inline]
    pub fn defect(&self) -> f64 {
        self.curved.iter().map(|own| 0.5 * own.bending * (own.found - own.taken_at).powi(2)).sum()
    }

    /// The small-signal resistance behind lag k, in Ω.
    fn resistance(&self, k: usize) -> f64 {
        self.resistances[k + 1] + self.curved.iter().map(|own| own.slope * own.resistances[k + 1]).sum::<f64>()
    }

    /// In V.
    pub fn size(&self, deviation: &[f64]) -> f64 {
        deviation.iter().enumerate().map(|(k, own)| (own * self.resistance(k)).abs()).sum()
    }

    /// ∫ v dq at rest, and ½·r·τ·ξ² of each lag with its r at rest; in J. The latter leaves out terms in ξ³.
    pub fn energy(&self, charge: f64, states: &[f64]) -> f64 {
        let u = charge * self.elastance;
        let (inside, beyond) = (self.span.clamp(u), u - self.span.clamp(u));
        let area = |own: &Curved| {
            let (value, slope) = own.curve.with_slope(inside);
            own.curve.integral(inside) + (value + 0.5 * slope * beyond) * beyond
        };
        let lagging = |resistances: &[f64]| -> f64 {
            let lags = states.iter().zip(&self.rates).zip(&resistances[1..]);
            lags.map(|((state, rate), resistance)| 0.5 * resistance * state * state / rate).sum()
        };
        let in_section = |own: &Curved| own.curve.with_slope(inside).1 * lagging(&own.resistances);
        (0.5 * self.share * u * u + self.curved.iter().map(area).sum::<f64>()) / self.elastance
            + lagging(&self.resistances)
            + self.curved.iter().map(in_section).sum::<f64>()
    }

    pub fn hold(&mut self) {
        self.curved.iter_mut().for_each(|own| own.taken_at = own.found);
    }

    pub fn settle(&mut self) {
        self.curved.iter_mut().for_each(|own| own.settled = own.taken_at);
    }
}
