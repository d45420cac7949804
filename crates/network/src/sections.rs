//! Storage in which a few laws are each shared by a whole linear network.
//!
//! ```text
//! o── linear part ── section 1 ── section 2 ──o
//! ```
//!
//! With u the voltage that the charge would give a fixed capacitor, and ξₖ the current behind a lag of τₖ:
//!
//! ```text
//! τₖ·dξₖ/dt = i − ξₖ        yⱼ = u + Σₖ bⱼₖ·ξₖ        v = share·u + Σₖ b₀ₖ·ξₖ + Σⱼ gⱼ(yⱼ)
//! ```
//!
//! yⱼ is the voltage of an R-C ladder, and gⱼ rises. So a section is that ladder with each node's voltage mapped by gⱼ:
//! every capacitor still holds a rising function of its voltage, and every resistor still passes current downhill. It
//! is passive, and conserves charge.

use scspice_cell::{Complex64, Law, Span};
use scspice_common::roots;
use serde::{Deserialize, Serialize};

const NEWTON_ITERATIONS: usize = 12;

/// A linear part and some sections in series, which share their time constants.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sections {
    /// The time constants τₖ, in s. The first is 0, for a plain resistance.
    pub lags: Vec<f64>,
    /// The linear part's share of u.
    pub share: f64,
    /// The linear part's resistances b₀ₖ, in Ω.
    pub resistances: Vec<f64>,
    /// The sections, each of which has a curve.
    pub curved: Vec<Section>,
    /// Beyond these values of y every curve goes on straight.
    pub span: Span,
}

/// One linear network and its curve.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Section {
    /// The resistances bⱼₖ, in Ω.
    pub resistances: Vec<f64>,
    /// The curve's slope gⱼ′, a positive polynomial in y. The curve starts from gⱼ(0) = 0.
    pub slope: Law,
}

impl Sections {
    /// The voltage at rest in V, and its derivative by u.
    fn voltage_and_slope_at_rest(&self, u: f64) -> (f64, f64) {
        let clamped = self.span.clamp(u);
        let (mut voltage, mut total_slope) = (self.share * u, self.share);
        for section in &self.curved {
            let slope = section.slope.nominal(clamped);
            voltage = voltage + section.slope.integral().nominal(clamped) + slope * (u - clamped);
            total_slope += slope;
        }
        (voltage, total_slope)
    }

    /// The voltage at rest at a u, both in V.
    pub fn voltage_at_rest(&self, u: f64) -> f64 {
        let (voltage, _) = self.voltage_and_slope_at_rest(u);
        voltage
    }

    /// The derivative dv/du of the voltage at rest.
    pub fn slope_at_rest(&self, u: f64) -> f64 {
        let (_, slope) = self.voltage_and_slope_at_rest(u);
        slope
    }

    /// The u at which the sections rest at `voltage`, both in V.
    pub fn u_at_rest(&self, voltage: f64) -> f64 {
        roots::newton(voltage, NEWTON_ITERATIONS, |u| {
            let (rest_voltage, slope) = self.voltage_and_slope_at_rest(u);
            (voltage - rest_voltage, -slope)
        })
    }

    /// The small-signal resistance behind each lag, at rest at u, in Ω.
    pub fn resistances_at(&self, u: f64) -> Vec<f64> {
        let mut totals = self.resistances.clone();
        for section in &self.curved {
            let slope = section.slope.nominal(self.span.clamp(u));
            for (total, resistance) in totals.iter_mut().zip(&section.resistances) {
                *total += slope * resistance;
            }
        }
        totals
    }

    /// The impedance in Ω against angular frequency at `voltage` V, where u is the voltage of `capacitance` F.
    pub fn impedance(&self, capacitance: f64, voltage: f64) -> impl Fn(f64) -> Complex64 + use<> {
        let u = self.u_at_rest(voltage);
        let elastance = self.slope_at_rest(u) / capacitance;
        let (resistances, lags) = (self.resistances_at(u), self.lags.clone());
        move |omega| {
            let of_lags: Complex64 =
                resistances.iter().zip(&lags).map(|(r, tau)| r / Complex64::new(1.0, omega * tau)).sum();
            of_lags + Complex64::new(0.0, -elastance / omega)
        }
    }

    /// The sections with their capacitances, resistances and voltages each multiplied by a factor.
    pub(crate) fn scaled(&self, capacitance: f64, resistance: f64, voltage: f64) -> Self {
        let times = |values: &[f64], factor: f64| values.iter().map(|value| value * factor).collect();
        let scale_section = |section: &Section| Section {
            resistances: times(&section.resistances, resistance),
            slope: section.slope.stretched(voltage),
        };
        Self {
            lags: times(&self.lags, capacitance * resistance),
            share: self.share,
            resistances: times(&self.resistances, resistance),
            curved: self.curved.iter().map(scale_section).collect(),
            span: Span { low: self.span.low * voltage, high: self.span.high * voltage },
        }
    }
}
