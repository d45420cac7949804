//! The text of a SPICE library.

use super::header::header;
use super::{Form, LibraryOptions, record};
use askama::Template;
use scspice_common::Result;
use scspice_common::refuse;
use scspice_network::Model;
use scspice_network::equations::{Circuit, Equations, THERMAL_PIN};
use scspice_spice::Dialect;
use scspice_spice::hierarchy::{first_word, leading_number};
use scspice_spice::write::{self, Body, wrapped};
use std::collections::BTreeSet;

#[derive(Template)]
#[template(path = "library.lib", escape = "none")]
struct Page {
    dialect: Dialect,
    has_conditions: bool,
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

/// One library of several cells, each of which has the network of its form.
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
            let (mut single, inner) = (model.with_bank(Default::default()), format!("{name}_cell"));
            if write::gathers_inductance(model.network(), model.bank()) {
                single = single.without_inductance();
            }
            subcircuits.push(cell(&single, &inner, options, model.bank().series == 1)?);
            let body = write::bank(model.network(), model.bank(), &inner, options.interface(), options.dialect);
            subcircuits.push(subcircuit(model, name, body, Vec::new(), options));
        } else {
            subcircuits.push(cell(model, name, options, true)?);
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
    let mut lines = subcircuits.iter().flat_map(|subcircuit| &subcircuit.groups).flat_map(|group| &group.lines);
    let has_conditions = lines.any(|line| line == write::ALWAYS);
    Page { dialect: options.dialect, has_conditions, version: env!("CARGO_PKG_VERSION"), subcircuits, helpers }
        .render()
        .map_err(scspice_common::Error::rendering)
}

/// `is_alone` is false for a cell that a bank puts in series with others.
fn cell(model: &Model, name: &str, options: LibraryOptions, is_alone: bool) -> Result<Subcircuit> {
    let network = model.whole_network();
    let body = match options.form {
        Form::Grounded => write::grounded(&Equations::new(&network, options.interface()), options.dialect),
        Form::Circuit => {
            let circuit = Circuit::new(&network, options.initial).map_err(|error| error.about(model.cell().name()))?;
            write::circuit(&circuit, options.dialect, is_alone)
        }
    };
    let statements = body.groups.iter().flat_map(|group| &group.lines).map(String::as_str);
    let record = record::write(model, name, options.form, record::digest(statements));
    Ok(subcircuit(model, name, body, record, options))
}

fn subcircuit(model: &Model, name: &str, body: Body, record: Vec<String>, options: LibraryOptions) -> Subcircuit {
    let thermal_pin = if options.thermal_pin { format!(" {THERMAL_PIN}") } else { String::new() };
    let group = |group: write::StatementBlock| CommentedLines {
        title: if group.title.is_empty() { Vec::new() } else { comment(&group.title) },
        lines: group.lines.iter().map(|line| wrapped(line)).collect(),
    };
    let defaults = Vec::from_iter(
        body.parameters.iter().map(|parameter| format!("{}={}", parameter.name(), parameter.default_value())),
    );
    let rules = options.dialect.rules();
    let has_helper =
        rules.finds_subcircuit_by_first_word || (rules.writes_name_helper && options.form == Form::Grounded);
    Subcircuit {
        name: name.to_owned(),
        helper: first_word(name).filter(|_| has_helper).map(str::to_lowercase),
        about: header(model, name, &body.parameters, options).iter().flat_map(|paragraph| comment(paragraph)).collect(),
        header: wrapped(&format!(".SUBCKT {name} P N{thermal_pin} PARAMS: {}", defaults.join(" "))),
        groups: body.groups.into_iter().map(group).collect(),
        record,
    }
}
