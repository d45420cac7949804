//! The text of a SPICE library.

use super::{LibraryOptions, record};
use askama::Template;
use scspice_cell::caveats;
use scspice_common::Result;
use scspice_common::refuse;
use scspice_common::units::{engineering, percent};
use scspice_network::Model;
use scspice_network::equations::{Equations, Parameter, TEMPERATURE, THERMAL_PIN};
use scspice_spice::Dialect;
use scspice_spice::hierarchy::{first_word, leading_number};
use scspice_spice::write::{self, Body, wrapped};
use std::collections::BTreeSet;

#[derive(Template)]
#[template(path = "library.lib", escape = "none")]
struct Page {
    dialect: Dialect,
    version: &'static str,
    subcircuits: Vec<Subcircuit>,
    /// The helpers of [`first_word`] that stand on their own.
    helpers: BTreeSet<String>,
}

struct Subcircuit {
    name: String,
    about: Vec<String>,
    header: String,
    groups: Vec<CommentedLines>,
    record: Vec<String>,
    /// The helper of [`first_word`], if it needs one.
    helper: Option<String>,
}

struct CommentedLines {
    title: Vec<String>,
    lines: Vec<String>,
}

/// Any text as lines of printable ASCII, which the template puts behind `* `. So it can start no line of its own.
pub fn comment(text: &str) -> Vec<String> {
    let plain = |c: char| match c {
        // Two at the end of a line would continue it.
        '\\' => '/',
        ' '..='~' => c,
        _ => ' ',
    };
    let text = text.replace(['\u{3a9}', '\u{2126}'], "Ohm").replace(['\u{b5}', '\u{3bc}'], "u");
    let text = deunicode::deunicode_with_tofu(&text.replace(char::is_control, " "), "?");
    textwrap::wrap(&text.chars().map(plain).collect::<String>(), 78).into_iter().map(String::from).collect()
}

/// One library of several cells.
pub fn render(models: &[&Model], options: LibraryOptions) -> Result<String> {
    if models.is_empty() {
        refuse!("a library needs a cell");
    }
    let mut subcircuits: Vec<Subcircuit> = Vec::new();
    for model in models {
        let name = model.cell().name();
        if options.thermal_pin {
            model.cell().required_thermal()?;
        }
        // The defaults of its parameters are 0 and 1.
        if options.dialect.rules().finds_subcircuit_by_first_word
            && leading_number(name).is_some_and(|number| number <= 1)
        {
            refuse!("ngspice cannot find a subcircuit with parameters that is named `{name}`" => "name", name.replace(['.', '-'], "_"), "renames it");
        }
        if model.bank().has_distinct_cells() {
            let (single, inner) = (model.with_bank(Default::default()), format!("{name}_cell"));
            subcircuits.push(cell(&single, &inner, options));
            let body = write::bank(model.network(), model.bank(), &inner, options.interface());
            subcircuits.push(subcircuit(model, name, body, Vec::new(), options));
        } else {
            subcircuits.push(cell(model, name, options));
        }
    }
    let is_repeated = |(k, subcircuit): &(usize, &Subcircuit)| {
        subcircuits[..*k].iter().any(|other| other.name.eq_ignore_ascii_case(&subcircuit.name))
    };
    if let Some((_, repeated)) = subcircuits.iter().enumerate().find(is_repeated) {
        refuse!("two subcircuits would be named `{}`; change `name` in one cell file", repeated.name);
    }
    let mut helpers: BTreeSet<String> = subcircuits.iter().filter_map(|subcircuit| subcircuit.helper.clone()).collect();
    if let Some(subcircuit) = subcircuits.iter().find(|subcircuit| helpers.contains(&subcircuit.name.to_lowercase())) {
        refuse!(
            "ngspice cannot tell `{0}` from a name that starts with `{0}-` or `{0}.`; change `name` in one cell file",
            subcircuit.name
        );
    }
    // Where it may, a helper stands within its subcircuit.
    if options.dialect.rules().allows_nested_definitions {
        helpers.clear();
    }
    Page { dialect: options.dialect, version: env!("CARGO_PKG_VERSION"), subcircuits, helpers }
        .render()
        .map_err(scspice_common::Error::rendering)
}

fn cell(model: &Model, name: &str, options: LibraryOptions) -> Subcircuit {
    let body = write::cell(&Equations::new(&model.whole_network(), options.interface()), options.dialect);
    subcircuit(model, name, body, record::write(model, name), options)
}

fn subcircuit(model: &Model, name: &str, body: Body, record: Vec<String>, options: LibraryOptions) -> Subcircuit {
    let thermal_pin = if options.thermal_pin { format!(" {THERMAL_PIN}") } else { String::new() };
    let group = |group: write::StatementBlock| CommentedLines {
        title: comment(&group.title),
        lines: group.lines.iter().map(|line| wrapped(line)).collect(),
    };
    let defaults = Vec::from_iter(
        body.parameters.iter().map(|parameter| format!("{}={}", parameter.name(), parameter.default_value())),
    );
    Subcircuit {
        name: name.to_owned(),
        helper: first_word(name).map(str::to_lowercase),
        about: about(model, name, &body, options).iter().flat_map(|paragraph| comment(paragraph)).collect(),
        header: wrapped(&format!(".SUBCKT {name} P N{thermal_pin} PARAMS: {}", defaults.join(" "))),
        groups: body.groups.into_iter().map(group).collect(),
        record,
    }
}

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
    about.extend(
        bank.balance.map(|resistance| format!("Balancing: {} across each cell.", engineering(resistance, "Ohm"))),
    );
    about.extend(cell.source.iter().map(|source| format!("Source: {source}")));
    about.push(format!("Accuracy: {}.", model.describe_accuracy()));
    about.extend(caveats::coverage(&cell));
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

/// A subcircuit's header: what the part is, and how to use it.
fn about(model: &Model, name: &str, body: &Body, options: LibraryOptions) -> Vec<String> {
    let (mut about, cell) = (identity(model, name, "the circuit's temperature"), model.whole_cell());
    about.extend(cell.thermal.map(|_| format!("Node {TEMPERATURE} of a cell shows its temperature in C.")));
    let has_start = body.parameters.contains(&Parameter::InitialVoltage);
    let example =
        if has_start { format!(" PARAMS: V0={}", write::number(cell.rated_voltage())) } else { String::new() };
    about.push(format!("Use: X1 plus minus {}{name}{example}", if options.thermal_pin { "sink " } else { "" }));
    about.extend(body.parameters.iter().map(|parameter| format!("  {:10} {}", parameter.name(), parameter.meaning())));
    about.push(if has_start { "A .IC on the pins does not charge it. In .OP and .AC, ngspice keeps V0 only while no current flows, not even leakage.".into() } else { "It has no initial condition, and starts from the circuit's DC solution.".into()
    });
    about
}
