//! From a data sheet to a cell.

mod sheet;
mod typical;

pub use sheet::DataSheet;
pub use typical::Shape;

use crate::caveats;
use crate::cell::{Cell, MAX_CELL_VOLTAGE};
use crate::kinds::rc::Rc;
use crate::law::Law;
use crate::life::Life;
use crate::model::{Core, Model};
use crate::rating::Rating;
use crate::thermal::Thermal;
use scspice_common::units::{VALID_TEMPERATURES, engineering, round_to_digits};
use scspice_common::{Diagnostic, Note, refuse};

/// No part's ESR times its capacitance is above this, in s.
const MAX_TIME_CONSTANT: f64 = 150.0;
/// No part's leakage current would take its whole charge within this time, in s.
const MIN_EMPTYING_TIME: f64 = 1000.0;

impl DataSheet {
    /// The cell that the data sheet describes. A typical cell takes `shape`. What was assumed goes to `notes`.
    #[doc(hidden)]
    pub fn cell(&self, name: &str, shape: &Shape, notes: &mut Vec<Note>) -> Result<Cell, Diagnostic> {
        let capacitance_tolerance = self.capacitance_tolerance.map(Into::into);
        let rating = Rating { capacitance: self.capacitance, capacitance_tolerance, esr: self.esr }.checked()?;
        let mut cell = Cell::new(name, self.voltage, self.model(shape, notes)?)?;
        cell.source = Some(if self.typical { typical::SOURCE } else { "Data-sheet values." }.into());
        cell.rating = Some(rating);
        if let Some((resistance, capacitance)) = self.thermal {
            cell.thermal = Some(Thermal { resistance, capacitance, ambient: None }.checked()?);
        }
        if let Some((time, temperature)) = self.life {
            cell.life = Some(Life::usual(time, temperature).checked()?);
        }
        (cell.cells, cell.minimum_voltage) = (self.cells, self.minimum_voltage);
        cell.check_construction()?;
        let cell_voltage = self.voltage / self.cells.unwrap_or(1) as f64;
        if self.cells.is_some() && !(0.5..=MAX_CELL_VOLTAGE).contains(&cell_voltage) {
            let voltage = engineering(cell_voltage, "V");
            refuse!("that would rate each cell at {voltage}" => "cells", "", "counts only those in series");
        }
        if cell.lacks_cell_count() {
            let text = "this is a module, whose life cannot be told without the number of its cells in series";
            notes.push(Note::warning(text).remedy("cells", "", "gives it"));
        }
        if caveats::may_be_lithium_ion(&cell) {
            let text = "a cell of this voltage is most likely a lithium-ion capacitor, which must not be emptied";
            notes.push(Note::warning(text).remedy("minimum_voltage", "", "states its least voltage"));
        }
        if self.typical && self.minimum_voltage.is_some() {
            notes.push(Note::warning(
                "the typical shape is that of double-layer cells, and of no lithium-ion capacitor",
            ));
        }
        notes.extend(self.slips());
        Ok(cell)
    }

    /// Warnings of figures that no part has, as when a prefix such as m or µ was left out.
    fn slips(&self) -> impl Iterator<Item = Note> + use<> {
        let seconds = |time: f64| engineering(round_to_digits(time, 2), "s");
        let time_constant = self.esr * self.capacitance;
        let slow = (time_constant > MAX_TIME_CONSTANT).then(|| {
            let (esr, time) = (engineering(self.esr, "Ohm"), seconds(time_constant));
            format!("an ESR of {esr} makes R times C {time}, where real parts have 0.1 to 50 s; check its unit")
        });
        let emptying_time = |current: f64| self.capacitance * self.voltage / current;
        let leaky = self.leakage.filter(|&current| emptying_time(current) < MIN_EMPTYING_TIME).map(|current| {
            let (leakage, time) = (engineering(current, "A"), seconds(emptying_time(current)));
            format!("a leakage of {leakage} would empty the cell in {time}, where real parts take days; check its unit")
        });
        slow.into_iter().chain(leaky).map(Note::warning)
    }

    fn model(&self, shape: &Shape, notes: &mut Vec<Note>) -> Result<Model<Law>, Diagnostic> {
        let coldest = *VALID_TEMPERATURES.start();
        if let Some((cold_esr, temperature)) = self.cold_esr
            && !((coldest..=20.0).contains(&temperature) && (1.0..=100.0).contains(&(cold_esr / self.esr)))
        {
            refuse!("a cold ESR is 1 to 100 times the ESR, at a temperature from {coldest} to 20 C");
        }
        let mut model =
            if self.typical { shape.for_leakage(self, notes).model(self, notes)? } else { self.plain_model(notes)? };
        model.ls = self.inductance.map(Into::into);
        if let Some(current) = self.leakage {
            if self.typical {
                let absorbed = typical::absorption(self, &model, notes);
                let (leakage, redox) = typical::self_discharge(self, current, absorbed);
                model.leakage = Some(leakage);
                model.redox = Some(redox);
            } else {
                model.leakage = Some(round_to_digits(self.voltage / current, 12).into());
            }
        }
        if self.cold_esr.is_some() {
            notes.push(Note::new(
                "the ESR is a smooth curve through its two stated values; nothing is known of it above 25 C, so it \
                 stays about level there",
            ));
        }
        Ok(model)
    }

    /// The ESR in series with the rated capacitance.
    fn plain_model(&self, notes: &mut Vec<Note>) -> Result<Model<Law>, Diagnostic> {
        if self.esr_ac.is_some() {
            refuse!("a plain R and C has one ESR at all frequencies" => "typical", "", "makes a cell that has both");
        }
        let text = "a data sheet gives a plain R and C, which can miss a real discharge by 100 mV or more";
        notes.push(Note::new(text).remedy("typical", "", "does better, and a fit to a measurement best"));
        Ok(Model::of(Core::Branches(vec![Rc { r: self.levelling_law(self.esr), c: self.capacitance.into() }])))
    }
}
