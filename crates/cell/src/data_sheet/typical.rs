//! The cell that a data sheet usually describes: a porous electrode with the shape of a measured population.

use super::sheet::DataSheet;
use crate::figures::{ESR_FREQUENCY, LOW_FREQUENCY, iec_capacitance};
use crate::kinds::porous;
use crate::kinds::rc::Rc;
use crate::law::Law;
use crate::model::{Core, Model};
use scspice_common::units::{percent, round_to_digits};
use scspice_common::{Diagnostic, Note, refuse};
use std::f64::consts::{PI, TAU};

/// The `source` of a typical cell, which credits the measurements behind its shape.
pub const SOURCE: &str = "Data-sheet values, with the typical shape of twelve 25 F cells measured by Hnandreas and Simon \
                          Dusini, doi:10.5281/zenodo.19221698, CC BY 4.0.";
/// The ESR at 1 kHz over the ESR at DC. Data sheets of Maxwell's K2 cells and of Würth's 25 F have 0.74 to 0.83.
const AC_TO_DC_ESR: f64 = 0.78;
/// The time after which makers measure the leakage current, in s.
const HOLD_TIME: f64 = 72.0 * 3600.0;
/// The slow rise of capacitance may take this share of the leakage current, and is left out of it below the second.
const MAX_ABSORBED_SHARE: f64 = 0.5;
const NEGLIGIBLE_SHARE: f64 = 0.1;

/// What cells have in common, whatever their size.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape {
    /// dQ/dv at 10 mHz over the rated capacitance, as a cubic in v over the rated voltage.
    pub capacitance: [f64; 4],
    /// The constant-phase exponent, by which capacitance rises with time.
    pub d: f64,
}

impl Shape {
    /// The shape of the measured cells, as `make typical` finds it.
    pub const POPULATION: Self = include!("population.rs");

    /// The capacitance that a data sheet's test finds, over the rated one.
    pub fn capacitance_ratio(&self) -> f64 {
        let law = Law::polynomial(self.capacitance.into());
        iec_capacitance(1.0, |relative_voltage| law.nominal(relative_voltage))
    }

    /// The shape with an exponent so close to 1 that the cell can be as tight as its data sheet says.
    pub(super) fn for_leakage(&self, sheet: &DataSheet, notes: &mut Vec<Note>) -> Self {
        let absorbed = absorbed_current(sheet.capacitance * sheet.voltage, self.d);
        let Some(share) = sheet.leakage.map(|leakage| absorbed / leakage).filter(|&share| share > MAX_ABSORBED_SHARE)
        else {
            return *self;
        };
        notes.push(Note::new("so little leakage leaves room for less than the usual rise of capacitance with time"));
        Self { d: 1.0 - round_to_digits((1.0 - self.d) * MAX_ABSORBED_SHARE / share, 2), ..*self }
    }

    pub(super) fn model(&self, sheet: &DataSheet, notes: &mut Vec<Note>) -> Result<Model<Law>, Diagnostic> {
        let esr_ac = sheet.esr_ac.unwrap_or(AC_TO_DC_ESR * sheet.esr);
        if !(0.05 * sheet.esr..=sheet.esr).contains(&esr_ac) {
            refuse!("the ESR at 1 kHz lies between 5 % of the DC ESR and all of it");
        }
        let mut allowed_ratio = self.capacitance_ratio();
        if let Some((_, upper_tolerance)) = sheet.capacitance_tolerance {
            allowed_ratio = allowed_ratio.min(1.0 + upper_tolerance);
        }
        // At 10 mHz, C = q·ω^(d−1) / sin(d·π/2).
        let q_per_farad = (self.d * PI / 2.0).sin() * (TAU * LOW_FREQUENCY).powf(1.0 - self.d);
        let q = Law::polynomial(self.capacitance.into()).stretched(sheet.voltage);
        let q = q.times(sheet.capacitance * q_per_farad * allowed_ratio / self.capacitance_ratio());
        let re = self.pore_resistance(sheet.esr, esr_ac, q.nominal(0.5 * sheet.voltage));
        notes.extend(self.assumptions(sheet, allowed_ratio));
        let core = Core::Porous {
            re: if re == 0.0 { re.into() } else { sheet.exponential_law(re) },
            q: Law::polynomial(q.coefficients.iter().map(|&term| round_to_digits(term, 6)).collect()),
            d: self.d.into(),
        };
        Ok(Model { rs: Some(sheet.levelling_law(round_to_digits(sheet.esr - re / 3.0, 7))), ..Model::of(core) })
    }

    /// The pore resistance `re` that gives both ESRs, all in Ω. A fixed-point iteration solves
    ///
    /// esr_dc = rs + re/3 and esr_ac = rs + Re Z_pore(1 kHz), where Z_pore ≈ √(re / (q·s^d)).
    fn pore_resistance(&self, esr_dc: f64, esr_ac: f64, q: f64) -> f64 {
        if esr_ac == esr_dc {
            return 0.0;
        }
        let mut re = 3.0 * (esr_dc - esr_ac);
        for _ in 0..30 {
            let pore_esr_ac = porous::impedance(re, q, self.d, TAU * ESR_FREQUENCY, None).re;
            // The limit keeps rs positive.
            re = (3.0 * (esr_dc - esr_ac + pore_esr_ac)).min(2.9 * esr_dc);
        }
        round_to_digits(re, 4)
    }

    /// The notes that say what each part of the cell rests on.
    fn assumptions(&self, sheet: &DataSheet, allowed_ratio: f64) -> Vec<Note> {
        let shape = format!(
            "C(v), its slow rise with time and a capacitance {} above the rating come from discharges of twelve radial 25 F \
             cells of four makers; nothing was measured on this part, or on any of another size",
            percent(round_to_digits(allowed_ratio - 1.0, 2))
        );
        let mut notes = vec![Note::new(shape).remedy("corner", "worst", "later gives what the data sheet guarantees")];
        if sheet.esr_ac.is_none() {
            let text = format!(
                "the ESR at 1 kHz is taken as {} of the DC ESR, as on other data sheets",
                percent(AC_TO_DC_ESR)
            );
            notes.push(Note::new(text).remedy("esr_ac", "", "states it"));
        }
        notes.push(match sheet.leakage {
            Some(_) => Note::new(
                "the leakage is the stated one after 72 h; the greater current before that rests on no measurement of such a \
                 part, and is sized after one published 2600 F cell",
            ),
            None => Note::warning("the cell has no self-discharge").remedy("leakage", "", "adds it"),
        });
        notes
    }
}

/// The current in A that a constant-phase element of ∫ q dv = `charge` still takes at the end of the makers' hold:
///
/// i = charge·t^(−d) / Γ(1 − d), where 1/Γ(x) ≈ x·(1 + 0.577·x)
fn absorbed_current(charge: f64, d: f64) -> f64 {
    charge * HOLD_TIME.powf(-d) * (1.0 - d) * (1.0 + 0.577 * (1.0 - d))
}

/// The part of the stated leakage current, in A, that goes into the slow rise of capacitance; 0 if it is negligible.
pub fn absorption(sheet: &DataSheet, model: &Model<Law>, notes: &mut Vec<Note>) -> f64 {
    let (Core::Porous { q, d, .. }, Some(leakage)) = (&model.core, sheet.leakage) else { return 0.0 };
    let absorbed = absorbed_current(q.integral().nominal(sheet.voltage), d.nominal(0.0));
    if absorbed < NEGLIGIBLE_SHARE * leakage {
        return 0.0;
    }
    let share = percent(round_to_digits(absorbed / leakage, 2));
    let text =
        format!("{share} of that leakage is the slow rise of capacitance, which a run of days misses by default");
    notes.push(Note::new(text).remedy("band", "1e-8..100kHz", "later takes it in"));
    absorbed
}

/// The leakage resistance, and the redox branch that takes more current early in a hold at the rated voltage.
///
/// With the `absorbed` current they take `leakage_current` A after 72 h. The branch is sized after Diab et al.'s cell
/// (`diab-2600f`).
pub fn self_discharge(sheet: &DataSheet, leakage_current: f64, absorbed: f64) -> (Law, Rc<Law>) {
    /// Makers wait for the current to settle, so the hold is taken as six time constants of the redox branch.
    const TIME_CONSTANT: f64 = HOLD_TIME / 6.0;
    /// The redox capacitance of Diab's cell over its rated capacitance.
    const CAPACITANCE_RATIO: f64 = 201.0 / 2600.0;
    /// The initial redox current of Diab's cell over its leakage current.
    const CURRENT_RATIO: f64 = 1340.0 / 58.1;

    // The larger resistance is taken, so that neither a leaky part nor a tight one loses more than Diab's cell does.
    let by_capacitance = TIME_CONSTANT / (CAPACITANCE_RATIO * sheet.capacitance);
    let by_current = sheet.voltage / (CURRENT_RATIO * leakage_current);
    let r = by_capacitance.max(by_current);
    let steady_current = leakage_current - absorbed - sheet.voltage / r * (-HOLD_TIME / TIME_CONSTANT).exp();
    let leakage = round_to_digits(sheet.voltage / steady_current, 4).into();
    let redox = Rc { r: round_to_digits(r, 3).into(), c: round_to_digits(TIME_CONSTANT / r, 3).into() };
    (leakage, redox)
}
