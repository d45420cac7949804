//! The figures of a data sheet, and the temperature laws that its cold ESR implies.

use crate::law::{Law, REFERENCE_TEMPERATURE};
use scspice_common::roots::{Bracket, Scale};
use scspice_common::units::round_to_digits;

/// The highest operating temperature of most cells, in °C.
const MAX_OPERATING_TEMPERATURE: f64 = 65.0;

/// The figures of a data sheet. Start from [`DataSheet::new`] and set what else it states.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DataSheet {
    /// The rated capacitance, in F.
    pub capacitance: f64,
    /// The ESR at DC, in Ω.
    pub esr: f64,
    /// The rated voltage, in V.
    pub voltage: f64,
    /// The leakage current after 72 h at the rated voltage, in A.
    pub leakage: Option<f64>,
    /// The series inductance, in H.
    pub inductance: Option<f64>,
    /// The ESR at 1 kHz, in Ω. It needs [`typical`](Self::typical), since a plain R and C has only one ESR.
    pub esr_ac: Option<f64>,
    /// The lowest and highest fraction by which the capacitance may differ from its rating, such as −0.1 and 0.3.
    pub capacitance_tolerance: Option<(f64, f64)>,
    /// The DC ESR in Ω of the cold cell, and the temperature in °C at which it is stated.
    pub cold_esr: Option<(f64, f64)>,
    /// The thermal resistance in K/W, and the heat capacity in J/K.
    pub thermal: Option<(f64, f64)>,
    /// The life in s at the rated voltage, and the temperature in °C at which it is stated.
    pub life: Option<(f64, f64)>,
    /// The number of cells in series, if the part is a module. Its life cannot be told without that.
    pub cells: Option<usize>,
    /// The least voltage in V, if the part is a lithium-ion capacitor.
    pub minimum_voltage: Option<f64>,
    /// Whether to make the cell that such a data sheet usually describes, and not the plain R and C.
    pub typical: bool,
}

impl DataSheet {
    /// A data sheet that states only the rated capacitance in F, the DC ESR in Ω and the rated voltage in V.
    pub fn new(capacitance: f64, esr: f64, voltage: f64) -> Self {
        Self {
            capacitance,
            esr,
            voltage,
            leakage: None,
            inductance: None,
            esr_ac: None,
            capacitance_tolerance: None,
            cold_esr: None,
            thermal: None,
            life: None,
            cells: None,
            minimum_voltage: None,
            typical: false,
        }
    }

    /// The law r·exp(k·ΔT) for a resistance in Ω that rises in the cold by the same ratio as the ESR.
    pub(super) fn exponential_law(&self, resistance: f64) -> Law {
        let Some((cold_esr, cold_temperature)) = self.cold_esr else { return resistance.into() };
        let per_kelvin = (cold_esr / self.esr).ln() / (cold_temperature - REFERENCE_TEMPERATURE);
        Law { per_kelvin: round_to_digits(per_kelvin, 6), ..resistance.into() }
    }

    /// The law r·exp(k·ΔT)·(1 + tc2·ΔT²) for a resistance in Ω that rises in the cold by the same ratio as the ESR,
    /// and is back at r at 65 °C. An exponential alone would promise a hot cell less loss than anyone has measured.
    pub(super) fn levelling_law(&self, resistance: f64) -> Law {
        let (cold_esr, cold_temperature) = match self.cold_esr {
            Some((cold_esr, temperature)) if cold_esr > self.esr => (cold_esr, temperature),
            _ => return resistance.into(),
        };
        let hot_rise = MAX_OPERATING_TEMPERATURE - REFERENCE_TEMPERATURE;
        let law_with = |tc2: f64| Law {
            per_kelvin: round_to_digits(-(tc2 * hot_rise * hot_rise).ln_1p() / hot_rise, 6),
            tc: [0.0, round_to_digits(tc2, 6)],
            ..resistance.into()
        };
        let exceeds_cold_esr = |tc2: f64| law_with(tc2).temperature_factor(cold_temperature) > cold_esr / self.esr;
        law_with(Bracket { low: 1e-12, high: 0.2 }.bisect(Scale::Logarithmic, 40, exceeds_cold_esr).low)
    }
}
