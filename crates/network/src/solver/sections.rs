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
    /// 1/τ of each lag.
    rates: Vec<f64>,
    /// 1 / (1 + span/τ), for the span in `decays_for`.
    decays: Vec<f64>,
    decays_for: f64,
    /// 1 − exp(−length/τ), for the length in `rises_for`.
    rises: Vec<f64>,
    rises_for: f64,
    curved: Vec<Curved>,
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

    /// Moves the states exactly through `length` s of a current that rises by `ramp` A/s:
    /// Δξ = (1 − e^(−h/τ))·(i − ξ − ramp·τ) + ramp·h
    pub fn glide(&mut self, length: f64, current: f64, ramp: f64, charge: &mut f64, states: &mut [f64]) {
        // Evenly spaced times differ by their rounding.
        if (length - self.rises_for).abs() > 1e-9 * length {
            self.rises.iter_mut().zip(&self.rates).for_each(|(rise, rate)| *rise = -(-length * rate).exp_m1());
            self.rises_for = length;
        }
        *charge += length * (current + 0.5 * ramp * length);
        for ((state, rise), rate) in states.iter_mut().zip(&self.rises).zip(&self.rates) {
            *state += rise * (current - *state) + ramp * (self.rises_for - rise / rate);
        }
        for own in &mut self.curved {
            own.settled = *charge * self.elastance
                + own.resistances[0] * (current + ramp * length)
                + dot(&own.resistances[1..], states);
        }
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

    /// ∫ v dq at rest, and ½·r·τ·ξ² of each lag; in J. The latter leaves out terms in ξ³.
    pub fn energy(&self, charge: f64, states: &[f64]) -> f64 {
        let u = charge * self.elastance;
        let (inside, beyond) = (self.span.clamp(u), u - self.span.clamp(u));
        let area = |own: &Curved| {
            let (value, slope) = own.curve.with_slope(inside);
            own.curve.integral(inside) + (value + 0.5 * slope * beyond) * beyond
        };
        let lagging = states
            .iter()
            .zip(&self.rates)
            .enumerate()
            .map(|(k, (state, rate))| 0.5 * self.resistance(k) * state * state / rate);
        (0.5 * self.share * u * u + self.curved.iter().map(area).sum::<f64>()) / self.elastance + lagging.sum::<f64>()
    }

    pub fn hold(&mut self) {
        self.curved.iter_mut().for_each(|own| own.taken_at = own.found);
    }

    pub fn settle(&mut self) {
        self.curved.iter_mut().for_each(|own| own.settled = own.taken_at);
    }
}
