//! The cell that a data sheet usually describes: a porous electrode with the shape of a measured population.

use super::{DataSheet, as_measured};
use crate::{Core, FAST, Law, Model, Rc, SLOW};
use scspice_common::units::{percent, round_to_digits};
use scspice_common::{Diagnostic, Note, refuse};
use std::f64::consts::{PI, TAU};

pub const SOURCE: &str = "Data-sheet values, with the typical shape of twelve 25 F cells measured by Hnandreas and Simon \
                          Dusini, doi:10.5281/zenodo.19221698, CC BY 4.0.";
/// In V. A part rated higher is several cells in series.
pub const HIGHEST_CELL_VOLTAGE: f64 = 3.3;
/// ESR at 1 kHz over ESR at DC. The data sheets of Maxwell's K2 cells and of Würth's 25 F have 0.74 to 0.83.
const AC_SHARE: f64 = 0.78;

/// What cells have in common, whatever their size.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape {
    /// dQ/dv at 10 mHz over the rated capacitance, as a cubic in v over the rated voltage.
    pub capacitance: [f64; 4],
    /// The constant-phase exponent, by which capacitance rises with time.
    pub d: f64,
}

impl Shape {
    /// As `make typical` finds it.
    pub const POPULATION: Self = include!("population.rs");

    /// The capacitance that a data sheet's test finds, over the rated one.
    pub fn surplus(&self) -> f64 {
        let law = Law::polynomial(self.capacitance.into());
        as_measured(1.0, |share| law.nominal(share))
    }

    pub(super) fn model(&self, sheet: &DataSheet, notes: &mut Vec<Note>) -> Result<Model<Law>, Diagnostic> {
        let ac = sheet.esr_ac.unwrap_or(AC_SHARE * sheet.esr);
        if !(0.05 * sheet.esr..=sheet.esr).contains(&ac) {
            refuse!("the ESR at 1 kHz lies between 5 % of the DC ESR and all of it");
        }
        let surplus = sheet.capacitance_tolerance.map_or(self.surplus(), |(_, most)| self.surplus().min(1.0 + most));
        // At 10 mHz, C = q·ω^(d−1) / sin(d·π/2).
        let per_farad = (self.d * PI / 2.0).sin() * (TAU * SLOW).powf(1.0 - self.d);
        let q = Law::polynomial(self.capacitance.into()).stretched(sheet.voltage);
        let q = q.times(sheet.capacitance * per_farad * surplus / self.surplus());
        // DC: rs + re/3. At 1 kHz: rs and what is left of the pore, Re √(re / (q·s^d)).
        let middle = q.nominal(0.5 * sheet.voltage);
        let left = |re: f64| crate::kinds::porous::impedance(re, middle, self.d, TAU * FAST, None).re;
        let re = (0..30).fold(3.0 * (sheet.esr - ac), |re, _| (3.0 * (sheet.esr - ac + left(re))).min(2.9 * sheet.esr));
        let re = if ac == sheet.esr { 0.0 } else { round_to_digits(re, 4) };
        notes.extend(self.grounds(sheet, surplus));
        let q = Law::polynomial(q.coefficients.iter().map(|&term| round_to_digits(term, 6)).collect());
        Ok(Model {
            rs: Some(sheet.levelling_off(round_to_digits(sheet.esr - re / 3.0, 7))),
            ..Model::of(Core::Porous {
                re: if re == 0.0 { re.into() } else { sheet.exponential(re) },
                q,
                d: self.d.into(),
            })
        })
    }

    /// What each part of the cell rests on.
    fn grounds(&self, sheet: &DataSheet, surplus: f64) -> Vec<Note> {
        let shape = format!(
            "C(v), its slow rise with time and a capacitance {} above the rating come from discharges of twelve radial 25 F \
             cells of four makers; nothing was measured on this part, or on any of another size",
            percent(round_to_digits(surplus - 1.0, 2))
        );
        let mut notes = vec![Note::new(shape).remedy("corner", "worst", "later gives what the data sheet guarantees")];
        if sheet.esr_ac.is_none() {
            let text =
                format!("the ESR at 1 kHz is taken as {} of the DC ESR, as on other data sheets", percent(AC_SHARE));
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

/// The leakage resistance, and the branch that takes more current early in a hold. Its size is that of Diab et al.'s
/// cell (`diab-2600f`).
pub fn self_discharge(sheet: &DataSheet, leakage: f64) -> (Law, Rc<Law>) {
    /// In s. Makers wait that long because the current takes that long to settle, so it is six time constants.
    const HOLD: f64 = 72.0 * 3600.0;
    const TIME: f64 = HOLD / 6.0;
    const SHARE_OF_CAPACITANCE: f64 = 201.0 / 2600.0;
    const TIMES_THE_LEAKAGE: f64 = 1340.0 / 58.1;
    // The weaker of the two, so that neither a leaky part nor a tight one loses more than that cell does.
    let r = (TIME / (SHARE_OF_CAPACITANCE * sheet.capacitance)).max(sheet.voltage / (TIMES_THE_LEAKAGE * leakage));
    let steady = leakage - sheet.voltage / r * (-HOLD / TIME).exp();
    (
        round_to_digits(sheet.voltage / steady, 4).into(),
        Rc { r: round_to_digits(r, 3).into(), c: round_to_digits(TIME / r, 3).into() },
    )
}
