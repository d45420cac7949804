//! What to tell the user about a cell: its rating, and where it is taken beyond what is known of it.

use crate::cell::{Cell, MAX_CELL_VOLTAGE};
use crate::law::REFERENCE_TEMPERATURE;
use crate::provenance::{Extent, is_beyond_measured_voltages};
use scspice_common::Note;
use scspice_common::units::{engineering, round_to_digits};

/// The rated voltage, capacitance and ESR in a few words.
pub fn rating(cell: &Cell) -> String {
    let figures = cell.figures(cell.rated_voltage(), REFERENCE_TEMPERATURE);
    let short = |value, symbol| engineering(round_to_digits(value, 3), symbol);
    let missing = cell.coverage.not_measured;
    let capacitance = if missing.capacitance {
        "capacitance not measured".into()
    } else {
        short(figures.charge_equivalent_capacitance, "F")
    };
    let esr = if missing.esr { "not measured".into() } else { short(figures.esr, "Ohm") };
    format!("{}, {capacitance}, ESR {esr}", short(cell.rated_voltage(), "V"))
}

/// A sentence for a fitted cell whose data could not show its capacitance or its ESR.
pub fn not_measured(cell: &Cell) -> Option<String> {
    let figures = cell.figures(cell.rated_voltage(), REFERENCE_TEMPERATURE);
    let short = |value, symbol| engineering(round_to_digits(value, 2), symbol);
    let (capacitance, esr) = (short(figures.charge_equivalent_capacitance, "F"), short(figures.esr, "Ohm"));
    match (cell.coverage.not_measured.capacitance, cell.coverage.not_measured.esr) {
        (false, false) => None,
        (false, true) => Some(format!(
            "The ESR was not measured. {esr} stands in for it, so a step of voltage, a loss or a heat from this model is a guess."
        )),
        (true, false) => Some(format!(
            "The capacitance was not measured. {capacitance} stands in for it, so a charge or a run time from this model is a guess."
        )),
        (true, true) => Some(format!(
            "The capacitance and the ESR were not measured. {capacitance} and {esr} stand in for them, so any result from this model is a guess."
        )),
    }
}

/// A sentence on what the data behind a fitted cell covered.
pub fn coverage(cell: &Cell) -> Option<String> {
    let extents = cell.coverage.by_band();
    let parts = Vec::from_iter(extents.iter().map(describe_extent).filter(|part| !part.is_empty()));
    if parts.is_empty() {
        return None;
    }
    Some(format!("The data covered {}. Beyond that the model extrapolates.", parts.join("; and ")))
}

fn describe_extent(extent: &Extent) -> String {
    let mut ranges = Vec::new();
    if let Some(band) = extent.band {
        ranges.push(describe_range(band, |frequency| engineering(frequency, "Hz")));
    }
    if let Some(voltages) = extent.voltage {
        ranges.push(describe_range(voltages, |voltage| engineering(voltage, "V")));
    }
    if let Some(temperatures) = extent.temperature {
        ranges.push(describe_range(temperatures, |temperature| format!("{temperature:.0} C")));
    }
    ranges.join(", ")
}

/// Both ends of a range, or only one if they print alike.
fn describe_range(ends: [f64; 2], print: impl Fn(f64) -> String) -> String {
    let [low, high] = ends.map(print);
    if low == high { low } else { format!("{low} to {high}") }
}

/// A sentence for a cell that keeps its charge for ever.
pub fn lack_of_leakage(cell: &Cell) -> Option<&'static str> {
    let text = "The model has no leakage, so at rest a real cell loses voltage faster than it does.";
    cell.model().leakage.is_none().then_some(text)
}

/// Whether a cell states no least voltage, though only lithium-ion capacitors are known to have its rating.
pub fn may_be_lithium_ion(cell: &Cell) -> bool {
    let cell_voltage = cell.rated_voltage() / cell.cells.unwrap_or(1) as f64;
    cell.minimum_voltage.is_none() && (3.7..=MAX_CELL_VOLTAGE).contains(&cell_voltage)
}

/// A warning if a run that takes a cell down to `voltage` V would damage it.
pub fn on_lowest_voltage(cell: &Cell, voltage: f64) -> Option<Note> {
    /// The least voltage of most lithium-ion capacitors over their rating: 2.2 V of 3.8 V.
    const USUAL_LEAST_SHARE: f64 = 2.2 / 3.8;
    let falls = format!("a cell falls to {}", engineering(voltage, "V"));
    let is_below = |least: f64| voltage < least - 1e-6 * cell.rated_voltage();
    if let Some(least) = cell.minimum_voltage.filter(|&least| is_below(least)) {
        return Some(Note::warning(format!("{falls}, below its least voltage of {}", engineering(least, "V"))));
    }
    (may_be_lithium_ion(cell) && is_below(USUAL_LEAST_SHARE * cell.rated_voltage())).then(|| {
        Note::warning(format!(
            "{falls}. By its rating it is a lithium-ion capacitor, which has a least voltage; state that as \
             `minimum_voltage` in its file"
        ))
    })
}

/// A sentence for a cell that has a least voltage.
pub fn least_voltage(cell: &Cell) -> Option<String> {
    let least = engineering(cell.minimum_voltage?, "V");
    Some(format!("The part is damaged below {least}. Nothing in the model keeps it above that."))
}

/// Why a cell with a rule for life has no life, if so.
pub fn on_cell_count(cell: &Cell) -> Option<String> {
    cell.lacks_cell_count().then(|| {
        format!(
            "{} is a module, whose life goes by the voltage of its cells; state how many are in series as `cells` at \
             the top of its file",
            cell.name()
        )
    })
}

/// A note if `voltage` is outside the rating, or far from what was measured.
pub fn on_voltage(cell: &Cell, voltage: f64) -> Option<Note> {
    let (shown, rated) = (engineering(voltage, "V"), cell.rated_voltage());
    if let Some(least) = cell.minimum_voltage.filter(|least| voltage < least * (1.0 - 1e-9)) {
        return Some(Note::warning(format!("{shown} is below the least voltage of {}", engineering(least, "V"))));
    }
    if !(0.0..=rated * (1.0 + 1e-9)).contains(&voltage) {
        let rated = engineering(rated, "V");
        let text = format!("{shown} is outside 0 to the rated {rated}; a little beyond, laws hold their edge value");
        return Some(Note::new(text));
    }
    let measured = cell.coverage.overall.voltage?;
    if !is_beyond_measured_voltages(voltage, measured, rated) {
        return None;
    }
    Some(Note::new(format!("{shown} is extrapolated: {}", coverage(cell).unwrap_or_default())))
}

/// A note if `temperature` has no effect on the cell, or is beyond what was measured.
pub fn on_temperature(cell: &Cell, temperature: f64) -> Option<Note> {
    if !cell.follows_temperature() {
        let affects_heat_or_life = cell.thermal.is_some() || cell.life.is_some();
        let effect = if affects_heat_or_life { "changes none of its values" } else { "changes nothing" };
        return Some(Note::new(format!("{} has no law in temperature", cell.name())).remedy("temperature", "", effect));
    }
    let [low, high] = cell.coverage.overall.temperature?;
    if (low..=high).contains(&temperature) {
        return None;
    }
    Some(Note::new(format!("{temperature} C is extrapolated: the data covered {low:.0} to {high:.0} C")))
}

/// The temperature that was stated, or else the cell's ambient or 25 °C, with a note on that choice.
pub fn choose_temperature(cell: &Cell, stated: Option<f64>) -> (f64, Option<Note>) {
    if let Some(stated) = stated {
        return (stated, on_temperature(cell, stated));
    }
    let assumed = cell.thermal.and_then(|thermal| thermal.ambient).unwrap_or(REFERENCE_TEMPERATURE);
    if !cell.follows_temperature() && cell.thermal.is_none() && cell.life.is_none() {
        return (assumed, None);
    }
    let note = Note::new(format!("the cell is taken at {assumed} C")).remedy("temperature", "", "changes that");
    (assumed, Some(note))
}
