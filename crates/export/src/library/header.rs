//! What a subcircuit's header says.

use super::{Form, LibraryOptions};
use scspice_cell::caveats;
use scspice_common::units::{engineering, percent};
use scspice_network::Model;
use scspice_network::equations::{Parameter, TEMPERATURE};
use scspice_spice::write;

/// What the part is, where it holds, and how large its error is. `surroundings` names the temperature that it follows.
pub fn identity(model: &Model, name: &str, surroundings: &str) -> Vec<String> {
    let (cell, bank) = (model.whole_cell(), model.bank());
    let mut about = vec![format!("{name}: {}; {} model.", caveats::rating(&cell), cell.model().core.kind())];
    about.extend(
        (bank.series * bank.parallel > 1)
            .then(|| format!("Bank: {} in series, {} in parallel.", bank.series, bank.parallel)),
    );
    about.extend(bank.spread.map(|spread| {
        let [c, r, leak] = [spread.capacitance, spread.resistance, spread.leakage].map(percent);
        let how = if spread.is_worst { "at its worst".into() } else { format!("uniform, seed {}", spread.seed) };
        format!("Spread, {how}: capacitance {c}, resistance {r}, leakage {leak}.")
    }));
    about.extend(bank.balancer().map(|balancer| {
        let above = balancer.threshold.map(|threshold| format!(", above {}", engineering(threshold, "V")));
        format!("Balancing: {} across each cell{}.", engineering(balancer.resistance, "Ohm"), above.unwrap_or_default())
    }));
    about.extend(caveats::least_voltage(&cell));
    about.extend(cell.source.iter().map(|source| format!("Source: {source}")));
    about.push(format!("Accuracy: {}.", model.describe_accuracy()));
    about.extend(model.describe_deviation());
    about.extend(caveats::coverage(&cell));
    about.extend(caveats::not_measured(&cell));
    about.extend(caveats::lack_of_leakage(&cell).map(String::from));
    let (low, high) = (engineering(cell.span().low, "V"), engineering(cell.span().high, "V"));
    about.extend(
        cell.follows_voltage().then(|| format!("Values follow the voltage from {low} to {high}, and hold beyond.")),
    );
    about.extend(match cell.thermal.map(|thermal| thermal.ambient) {
        None => cell.follows_temperature().then(|| format!("Values follow {surroundings}.")),
        Some(ambient) => {
            let ambient = ambient.map_or(surroundings.into(), |ambient| format!("{ambient} C"));
            Some(format!("It warms by its own loss from {ambient}, and its values follow that."))
        }
    });
    about.extend(model.held_at().map(|temperature| format!("Values are held at {temperature} C.")));
    about
}

/// The paragraphs of a subcircuit's header: what the part is, and how to use it.
pub fn header(model: &Model, name: &str, parameters: &[Parameter], options: LibraryOptions) -> Vec<String> {
    let (mut about, cell) = (identity(model, name, "the circuit's temperature"), model.whole_cell());
    about.extend(cell.thermal.map(|_| format!("Node {TEMPERATURE} of a cell shows its temperature in C.")));
    if options.form == Form::Circuit {
        // The circuit says most of that itself, and the cell file below it has the rest.
        let starts = [name, "Bank:", "Spread", "Balancing:", "The part is", "Accuracy:", "Against", "Values are held"];
        about.retain(|paragraph| starts.iter().any(|start| paragraph.starts_with(start)));
    } else {
        let start = format!(" PARAMS: V0={}", write::number(cell.rated_voltage()));
        let (sink, start) =
            (if options.thermal_pin { "sink " } else { "" }, if options.initial { &start[..] } else { "" });
        about.push(format!("Use: X1 plus minus {sink}{name}{start}"));
        about.extend(parameters.iter().map(|parameter| format!("  {:10} {}", parameter.name(), parameter.meaning())));
    }
    about.push(on_the_start(model, options).into());
    if needs_looser_tolerance(model, options) {
        about.push(format!("ngspice may need .options {LOOSER_TOLERANCE}, for the rounding of its currents."));
    }
    about.push(match options.form {
        Form::Grounded => "Form: grounded, for stacks and converters. To read or edit: --form circuit.".into(),
        Form::Circuit => "Form: circuit, to read or edit. For stacks and converters: --form grounded.".into(),
    });
    about
}

/// The option with which ngspice converges on the real farads and milliohms of a large cell.
pub const LOOSER_TOLERANCE: &str = "abstol=1e-6";

/// Whether the currents in a library's own resistors are rounded to more than ngspice's ABSTOL allows.
pub fn needs_looser_tolerance(model: &Model, options: LibraryOptions) -> bool {
    let nominal = model.nominal();
    options.form == Form::Circuit
        && options.dialect.rules().is_native
        && nominal.rated_voltage / nominal.resistance > 10.0
}

/// Where the initial voltage holds and where it does not.
fn on_the_start(model: &Model, options: LibraryOptions) -> &'static str {
    let rules = options.dialect.rules();
    let is_a_string = model.bank().has_distinct_cells() && model.bank().series > 1;
    match (options.form, rules.ic_holds_in_every_analysis) {
        _ if !options.initial => "It has no initial condition, and starts from the circuit's DC solution.",
        (Form::Grounded, false) => {
            "A .IC on the pins does not charge it. In .OP and .AC it stays at V0 while no current flows at its pins, and \
             else takes the circuit's DC solution."
        }
        (Form::Grounded, true) => {
            "A .IC on the pins does not charge it. V0 also holds in .OP and .AC, where a cell with V0=0 is empty whatever \
             its bias: set V0 to the bias, or emit it with --no-initial."
        }
        (Form::Circuit, false) if is_a_string => "V0 needs UIC.",
        (Form::Circuit, false) => "V0 needs UIC unless N is the ground, and does not hold in .OP and .AC.",
        (Form::Circuit, true) if rules.ic_resistance > 0.0 => {
            "V0 also holds in .OP and .AC, so set it to the bias. Under load it needs SKIPBP."
        }
        (Form::Circuit, true) => "V0 also holds in .OP and .AC, so set it to the bias.",
    }
}
