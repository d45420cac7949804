//! What a user should know of a run.

use crate::{RunOptions, Summary};
use scspice_cell::caveats;
use scspice_common::Note;
use scspice_common::units::engineering;
use scspice_network::Model;
use scspice_network::solver::Loss;
use scspice_network::synthesis::TEMPERATURES;

/// From this length in s a run shows self-discharge: an hour of a usual cell's self-discharge is a few millivolts.
const LONG_RUN: f64 = 3600.0;

/// From this temperature in °C, a real cell leaks clearly more than its data sheet says.
const HOT: f64 = 35.0;

/// The share of the heat by which the balance of energy may differ from it.
const LOSS_AGREEMENT: f64 = 0.02;

pub fn on_run(model: &Model, options: &RunOptions, summary: &Summary) -> Vec<Note> {
    // Groups of cells are a size's worst cases, of which it speaks itself.
    let mut notes = if model.has_groups() { Vec::new() } else { on_cell_voltages(model, summary) };
    notes.extend(on_temperature(model, summary));
    let (cell, is_long) = (model.cell(), summary.time >= LONG_RUN);
    if cell.model().leakage.is_none() && is_long {
        // In a string, leakage sets how cells drift apart.
        let drifts = model.bank().spread.is_some_and(|spread| spread.leakage > 0.0) || model.bank().balance.is_some();
        let effect = if drifts {
            "so this run shows nothing of how its cells drift apart or are balanced"
        } else {
            "so over a run this long a real cell loses more voltage"
        };
        notes.push(Note::warning(format!("{} has no leakage, {effect}", cell.name())));
    }
    if cell.model().redox.is_some() && is_long && options.redox_initial == 0.0 && options.initial > 0.0 {
        let text = "the cell starts as just charged, and so at first discharges itself faster";
        notes.push(Note::new(text).remedy(
            "redox_initial",
            options.initial.to_string(),
            "starts it as held there for days",
        ));
    }
    if summary.lowest_voltage < -0.05 * model.nominal().rated_voltage {
        let text = format!(
            "the voltage reverses, to {}; the model is not meant for that",
            engineering(summary.lowest_voltage, "V")
        );
        notes.push(Note::new(text).remedy("stop_below", "", "ends a run at a level"));
    }
    if model.error() > 0.0 && summary.time * model.request().band.low() > 1.0 {
        let band = format!("{:.0e}..1kHz", (0.1 / summary.time).max(1e-12));
        notes.push(Note::new("the run is longer than the band reaches, so very slow relaxation is missed").remedy(
            "band",
            band,
            "covers it",
        ));
    }
    if let Some(hottest) = summary.highest_temperature.filter(|&hottest| hottest > TEMPERATURES.high) {
        let unknown = if cell.follows_temperature() && !model.is_exact() {
            ", and past where the network's error is known"
        } else {
            ""
        };
        notes.push(Note::warning(format!(
            "the cell reaches {hottest:.0} C, which is above most cells' rating{unknown}"
        )));
    }
    notes
}

/// Says so if the heat in the resistors is not what the balance of energy leaves.
pub fn on_loss(model: &Model, options: &RunOptions, summary: &Summary, loss: Loss) -> Option<Note> {
    // The balance is a small difference of large energies, each of which has the solver's error.
    let turnover = summary.energy_in + summary.energy_out + summary.energy_stored.abs();
    let nominal = model.nominal();
    let rounding = 1e-12 * nominal.capacitance * nominal.rated_voltage.max(summary.highest_voltage).powi(2);
    let allowed = LOSS_AGREEMENT * loss.heat + 30.0 * options.accuracy.min(1e-4) * turnover + rounding;
    if (loss.heat - loss.balance).abs() <= allowed {
        return None;
    }
    let [heat, balance] = [loss.heat, loss.balance].map(|energy| engineering(energy, "J"));
    let gap = format!("the resistors gave {heat} of heat where the balance of energy leaves {balance}");
    let network = model.network();
    if network.thermal.is_some() && network.all_arms().flatten().any(|stage| stage.c.follows_temperature()) {
        return Some(Note::new(format!("{gap}, since warming changes the energy in the capacitors")));
    }
    Some(Note::warning(format!("the loss is in doubt: {gap}")).remedy("accuracy", "", "takes finer steps"))
}

fn on_temperature(model: &Model, summary: &Summary) -> Vec<Note> {
    let (cell, mut notes) = (model.given_cell(), Vec::new());
    if let Some([coldest, warmest]) = summary.ambient {
        let range =
            if coldest == warmest { format!("at {coldest} C") } else { format!("from {coldest} to {warmest} C") };
        notes.push(Note::new(format!("the ambient follows the profile, {range}")).remedy(
            "temperature",
            "",
            "fixes it",
        ));
        if !cell.follows_temperature() {
            notes.push(Note::new(format!(
                "{} has no law in temperature, so that changes none of its values",
                cell.name()
            )));
        }
    }
    let ambient = summary.ambient.map_or(model.ambient(), |[_, warmest]| warmest);
    let hottest = summary.highest_temperature.unwrap_or(ambient);
    if hottest >= HOT && cell.model().leakage.as_ref().is_some_and(|law| !law.follows_temperature()) {
        let text = format!(
            "the leakage has no law in temperature, so at {hottest:.0} C it is taken as at 25 C; a real cell leaks more \
             when it is hot"
        );
        let note = if summary.time >= LONG_RUN { Note::warning(text) } else { Note::new(text) };
        notes.push(note.remedy("leakage_scale", "", "raises it"));
    }
    notes
}

fn on_cell_voltages(model: &Model, summary: &Summary) -> Vec<Note> {
    let (peak, rating) = (summary.highest_cell, engineering(model.cell().rated_voltage(), "V"));
    let (highest, at) = (engineering(peak.voltage, "V"), |time| engineering(time, "s"));
    let of_the_peak = format!("the highest cell voltage is {highest}, on cell {} at {}", peak.cell, at(peak.time));
    let texts = match (model.bank().has_distinct_cells(), summary.overvoltage) {
        (true, Some(first)) => {
            vec![of_the_peak, format!("cell {} first exceeds its rated {rating} at {}", first.cell, at(first.time))]
        }
        (true, None) => vec![of_the_peak, format!("no cell exceeds its rated {rating}")],
        (false, Some(first)) => {
            vec![format!("a cell exceeds its rated {rating}, reaching {highest}; it first does at {}", at(first.time))]
        }
        (false, None) => Vec::new(),
    };
    let lowest = summary.lowest_cell_voltage;
    let mut notes = Vec::from_iter(texts.into_iter().map(Note::new));
    notes.extend(caveats::on_lowest_voltage(model.cell(), lowest));
    if model.bank().has_distinct_cells() && lowest < -1e-3 * model.cell().rated_voltage() {
        notes.push(Note::warning(format!("a cell is reversed, to {}", engineering(lowest, "V"))));
    }
    notes
}

pub fn on_missed_rows(missed: &[f64], end: f64) -> Option<Note> {
    let (end, first) = (engineering(end, "s"), engineering(*missed.first()?, "s"));
    Some(Note::new(format!(
        "the run ends at {end}, before {} of the times asked for, the first being {first}",
        missed.len()
    )))
}
