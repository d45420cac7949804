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
use serde::{Deserialize, Serialize};

/// A linear part and some sections in series, which share their time constants.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sections {
    /// τₖ in s. The first is 0, for a plain resistance.
    pub lags: Vec<f64>,
    /// The linear part's share of u.
    pub share: f64,
    /// Its b₀ₖ, in Ω.
    pub resistances: Vec<f64>,
    /// The sections.
    pub curved: Vec<Section>,
    /// Beyond these values of y every curve goes on straight.
    pub span: Span,
}

/// One linear network and its curve.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Section {
    /// bⱼₖ, in Ω.
    pub resistances: Vec<f64>,
    /// gⱼ′, a positive polynomial in y. gⱼ(0) = 0.
    pub slope: Law,
}

impl Sections {
    /// The voltage at rest, and its derivative by u.
    pub fn at_rest(&self, u: f64) -> (f64, f64) {
        let inside = self.span.clamp(u);
        self.curved.iter().fold((self.share * u, self.share), |(voltage, slope), section| {
            let own = section.slope.nominal(inside);
            (voltage + section.slope.integral().nominal(inside) + own * (u - inside), slope + own)
        })
    }

    /// u at rest at a voltage.
    pub fn settled(&self, voltage: f64) -> f64 {
        let improved = |u: f64, _| {
            let (found, slope) = self.at_rest(u);
            u + (voltage - found) / slope
        };
        (0..12).fold(voltage, improved)
    }

    /// The small-signal resistance behind each lag, at rest at u, in Ω.
    pub fn resistances_at(&self, u: f64) -> Vec<f64> {
        let mut all = self.resistances.clone();
        for section in &self.curved {
            let slope = section.slope.nominal(self.span.clamp(u));
            all.iter_mut().zip(&section.resistances).for_each(|(sum, own)| *sum += slope * own);
        }
        all
    }

    /// The impedance against angular frequency at a voltage, where u is that of `capacitance` F.
    pub fn impedance(&self, capacitance: f64, voltage: f64) -> impl Fn(f64) -> Complex64 + use<> {
        let u = self.settled(voltage);
        let (elastance, resistances, lags) =
            (self.at_rest(u).1 / capacitance, self.resistances_at(u), self.lags.clone());
        move |omega| {
            let chain: Complex64 =
                resistances.iter().zip(&lags).map(|(r, lag)| r / Complex64::new(1.0, omega * lag)).sum();
            chain + Complex64::new(0.0, -elastance / omega)
        }
    }

    /// With factors on its capacitances, its resistances and its voltages.
    pub(crate) fn scaled(&self, capacitance: f64, resistance: f64, voltage: f64) -> Self {
        let times = |values: &[f64], factor: f64| values.iter().map(|value| value * factor).collect();
        let section = |own: &Section| Section {
            resistances: times(&own.resistances, resistance),
            slope: own.slope.stretched(voltage),
        };
        Self {
            lags: times(&self.lags, capacitance * resistance),
            share: self.share,
            resistances: times(&self.resistances, resistance),
            curved: self.curved.iter().map(section).collect(),
            span: Span { low: self.span.low * voltage, high: self.span.high * voltage },
        }
    }
}
