//! What to tell the user about a cell: its rating, and where it is taken beyond what is known of it.

use crate::provenance::Extent;
use crate::{Cell, REFERENCE_TEMPERATURE};
use scspice_common::Note;
use scspice_common::units::{Unit, engineering, round_to_digits};

/// How far from the measured voltages a cell still counts as known, as a fraction of its rating.
const VOLTAGE_MARGIN: f64 = 0.1;

/// The rated voltage, capacitance and ESR in a few words.
pub fn rating(cell: &Cell) -> String {
    let figures = cell.figures(cell.rated_voltage(), REFERENCE_TEMPERATURE);
    let short = |value, symbol| engineering(round_to_digits(value, 3), symbol);
    format!(
        "{}, {}, ESR {}",
        short(cell.rated_voltage(), "V"),
        short(figures.charge_equivalent_capacitance, "F"),
        short(figures.esr, "Ohm")
    )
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
    let describe_range = |([low, high], unit): ([f64; 2], Unit)| {
        let shown = |value: f64| match unit {
            Unit::Celsius => format!("{value:.0} C"),
            _ => engineering(value, unit.symbol()),
        };
        if shown(low) == shown(high) { shown(low) } else { format!("{} to {}", shown(low), shown(high)) }
    };
    let ranges = [
        extent.band.zip(Some(Unit::Hertz)),
        extent.voltage.zip(Some(Unit::Volt)),
        extent.temperature.zip(Some(Unit::Celsius)),
    ];
    ranges.into_iter().flatten().map(describe_range).collect::<Vec<_>>().join(", ")
}

/// A sentence for a cell that keeps its charge for ever.
pub fn lack_of_leakage(cell: &Cell) -> Option<&'static str> {
    let text = "The model has no leakage, so at rest a real cell loses voltage faster than it does.";
    cell.model().leakage.is_none().then_some(text)
}

/// A note if `voltage` is outside the rating, or far from what was measured.
pub fn on_voltage(cell: &Cell, voltage: f64) -> Option<Note> {
    let (shown, rated) = (engineering(voltage, "V"), cell.rated_voltage());
    if !(0.0..=rated * (1.0 + 1e-9)).contains(&voltage) {
        let rated = engineering(rated, "V");
        let text = format!("{shown} is outside 0 to the rated {rated}; a little beyond, laws hold their edge value");
        return Some(Note::new(text));
    }
    let [low, high] = cell.coverage.whole.voltage?;
    let is_extrapolated = (low - voltage).max(voltage - high) > VOLTAGE_MARGIN * rated;
    is_extrapolated.then(|| Note::new(format!("{shown} is extrapolated: {}", coverage(cell).unwrap_or_default())))
}

/// A note if `temperature` has no effect on the cell, or is beyond what was measured.
pub fn on_temperature(cell: &Cell, temperature: f64) -> Option<Note> {
    if !cell.follows_temperature() {
        let affects_heat_or_life = cell.thermal.is_some() || cell.life.is_some();
        let effect = if affects_heat_or_life { "changes none of its values" } else { "changes nothing" };
        return Some(Note::new(format!("{} has no law in temperature", cell.name())).remedy("temperature", "", effect));
    }
    let [low, high] = cell.coverage.whole.temperature?;
    let is_extrapolated = !(low..=high).contains(&temperature);
    is_extrapolated
        .then(|| Note::new(format!("{temperature} C is extrapolated: the data covered {low:.0} to {high:.0} C")))
}

/// The temperature that was stated, or else the cell's ambient or 25 °C, with a note on that choice.
pub fn choose_temperature(cell: &Cell, stated: Option<f64>) -> (f64, Option<Note>) {
    if let Some(stated) = stated {
        return (stated, on_temperature(cell, stated));
    }
    let assumed = cell.thermal.and_then(|thermal| thermal.ambient).unwrap_or(REFERENCE_TEMPERATURE);
    let matters = cell.follows_temperature() || cell.thermal.is_some() || cell.life.is_some();
    let note = Note::new(format!("the cell is taken at {assumed} C")).remedy("temperature", "", "changes that");
    (assumed, matters.then_some(note))
}
