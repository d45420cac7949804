//! The smallest bank that finishes a load.

mod answer;
mod bank;
mod capacitance;
mod cases;
mod division;
mod search;
mod threshold;
mod trial;

pub use answer::{BankSize, Sizing};

use crate::{Duty, RunOptions};
use scspice_cell::{Cell, Condition, Corner};
use scspice_common::units::{percent, round_to_digits};
use scspice_common::{ErrorKind, Note, Result, refuse};
use scspice_network::Options;

/// A cell with more than this over its rated capacitance has a surplus that no maker guarantees.
const SURPLUS: f64 = 0.01;

/// What is asked of a bank. Start from the default.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SizeOptions {
    /// The bank's initial voltage, its cut-offs, its efficiency and any supply. The lower cut-off is needed.
    pub run: RunOptions,
    /// The network, the temperature, balancing and the spread, which is taken at its worst. Its counts of cells are
    /// not used.
    pub model: Options,
    /// The corner and the wear at which the load must be finished.
    pub condition: Condition,
    /// Fixes the length of a string.
    pub series: Option<usize>,
    /// The least life, in s.
    pub life: Option<f64>,
}

impl SizeOptions {
    /// Refuses what cannot be asked, and returns the lower cut-off in V.
    fn checked(&self, duty: &Duty) -> Result<f64> {
        self.run.check()?;
        duty.check()?;
        if self.life.is_some_and(|life| !(life > 0.0 && life.is_finite())) {
            refuse!("a life is a time above zero");
        }
        if self.run.restart_above.is_some() {
            refuse!("a size is for a load that never browns out; a simulation counts the outages of a given bank");
        }
        let Some(stop_below) = self.run.stop_below else {
            refuse!("a size needs the lowest voltage that will do" => "stop_below", "", "gives it")
        };
        Ok(stop_below)
    }
}

/// Finds the bank with the fewest cells that finishes a duty within its cut-offs and its cells' limits.
pub fn size(cell: &Cell, duty: &Duty, options: &SizeOptions) -> Result<Sizing> {
    let stop_below = options.checked(duty)?;
    let duty = duty.loaded()?;
    let mut sizing = bank::size(cell, &duty, options, stop_below)?;
    let Some(rating) = cell.rating else { return Ok(sizing) };
    if options.condition.corner == Corner::Worst {
        sizing.guaranteed = Some(sizing.brief());
        return Ok(sizing);
    }
    let mut at_its_worst = options.clone();
    at_its_worst.condition.corner = Corner::Worst;
    let need = match bank::size(cell, &duty, &at_its_worst, stop_below) {
        Ok(worst @ Sizing { series, parallel, .. }) => {
            sizing.guaranteed = Some(worst.brief());
            if (series, parallel) == (sizing.series, sizing.parallel) {
                return Ok(sizing);
            }
            format!("parts that only just meet their data sheet need {series} in series x {parallel} in parallel")
        }
        Err(error) if error.kind() == ErrorKind::Input => {
            format!("for parts that only just meet their data sheet, {error}")
        }
        Err(error) => return Err(error),
    };
    let surplus = cell.measured_capacitance() / rating.capacitance - 1.0;
    let note = if surplus > SURPLUS {
        let surplus = percent(round_to_digits(surplus, 2));
        Note::warning(format!("this answer rests on a typical cell's surplus of {surplus} over its rating; {need}"))
    } else {
        Note::new(need)
    };
    sizing.notes.push(note.remedy("corner", "worst", "sizes for those"));
    Ok(sizing)
}

/// Sizes a bank of each part, and gives the one with the fewest cells. Of equal numbers, that with the least rated
/// energy wins, as the smaller one.
pub fn size_among(cells: &[&Cell], duty: &Duty, options: &SizeOptions) -> Result<Sizing> {
    if let [cell] = cells {
        return size(cell, duty, options);
    }
    options.checked(duty)?;
    let (duty, mut ranking, mut refusals) = (duty.loaded()?, Vec::new(), Vec::new());
    for cell in cells {
        match size(cell, &duty, options) {
            Ok(sizing) => ranking.push((cell.rated_capacitance() * cell.rated_voltage().powi(2), sizing)),
            Err(error) if error.kind() == ErrorKind::Input => refusals.push(format!("{}: {error}", cell.name())),
            Err(error) => return Err(error),
        }
    }
    let count = |sizing: &Sizing| sizing.series * sizing.parallel;
    ranking.sort_by(|(a_energy, a), (b_energy, b)| count(a).cmp(&count(b)).then(a_energy.total_cmp(b_energy)));
    let alternatives = ranking.iter().map(|(_, sizing)| sizing.brief()).collect();
    let mut sizings = ranking.into_iter().map(|(_, sizing)| sizing);
    let Some(mut best) = sizings.next() else {
        refuse!("none of the {} parts will do\n{}", cells.len(), refusals.join("\n"))
    };
    for other in sizings {
        let warnings = other.notes.into_iter().filter(|note| note.is_warning() && !best.notes.contains(note));
        let named = Vec::from_iter(warnings.map(|note| note.about(other.name.as_deref().unwrap_or_default())));
        best.notes.extend(named);
    }
    best.notes.extend(refusals.into_iter().map(Note::warning));
    Ok(Sizing { alternatives, ..best })
}

/// Finds the least capacitance of a whole bank, of no part in particular, behind `esr` Ω.
pub fn size_capacitance(esr: f64, duty: &Duty, options: &SizeOptions) -> Result<Sizing> {
    let stop_below = options.checked(duty)?;
    capacitance::size(esr, &duty.loaded()?, options, stop_below)
}
