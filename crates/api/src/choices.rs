//! The words that select the library's enum values. The command line, Python and the page all use these tables.

use crate::{Corner, DateOrder, Dialect, DriveOption, Form, InitialStateOption, Interpolation, Load, MeasurementKind};
use crate::{Method, ModelFamily, Objective, Procedure, Quantity, Sign, Target};

/// The values of one option, each with its name, in the order in which help and errors list them.
pub type Choices<T> = &'static [(&'static str, T)];

/// How a log's current is interpolated between its rows.
pub const INTERPOLATIONS: Choices<Interpolation> = &[
    ("auto", Interpolation::Auto),
    ("linear", Interpolation::Linear),
    ("backward", Interpolation::Backward),
    ("forward", Interpolation::Forward),
];

/// The modes in which ngspice reads a deck that was written for another simulator.
pub const COMPATIBILITY_MODES: [&str; 6] = ["ps", "lt", "ltps", "ki", "kiltps", "hs"];

/// The tolerance corners of a cell.
pub const CORNERS: Choices<Corner> = &[("typical", Corner::Typical), ("worst", Corner::Worst)];

/// The orders of day and month in a table's dates.
pub const DATE_ORDERS: Choices<DateOrder> = &[("dmy", DateOrder::DayFirst), ("mdy", DateOrder::MonthFirst)];

/// The decimal marks of a table's numbers.
pub const DECIMAL_MARKS: Choices<char> = &[("point", '.'), ("comma", ',')];

/// The SPICE dialects that libraries are written in and checked for.
pub const DIALECTS: Choices<Dialect> =
    &[("ngspice", Dialect::Ngspice), ("ltspice", Dialect::Ltspice), ("pspice", Dialect::Pspice)];

/// Which of a log's two signals a model is given.
pub const DRIVES: Choices<DriveOption> =
    &[("auto", DriveOption::Auto), ("current", DriveOption::Current), ("voltage", DriveOption::Voltage)];

/// The forms of a subcircuit.
pub const FORMS: Choices<Form> = &[("grounded", Form::Grounded), ("circuit", Form::Circuit)];

/// The families of models that can be fitted.
pub const MODEL_KINDS: Choices<ModelFamily> = &[
    ("branches", ModelFamily::Branches),
    ("ladder", ModelFamily::Ladder),
    ("porous", ModelFamily::Porous),
    ("relaxation", ModelFamily::Relaxation),
    ("free", ModelFamily::Free),
];

/// When a current that was not logged is taken to flow.
pub const LOADS: Choices<Load> = &[("auto", Load::Auto), ("turning", Load::Turning), ("constant", Load::Constant)];

/// The methods that turn a fractional-order cell into an RC network.
pub const METHODS: Choices<Method> =
    &[("compact", Method::Compact), ("three-rc", Method::ThreeRc), ("ladder", Method::Ladder)];

/// What stands for the cell in a co-simulation: its subcircuit, the native solver, or both.
#[cfg(feature = "cosim")]
pub const MODES: Choices<crate::Mode> =
    &[("subckt", crate::Mode::Subckt), ("live", crate::Mode::Live), ("both", crate::Mode::Both)];

/// The errors that a fit can minimise over a spectrum.
pub const OBJECTIVES: Choices<Objective> =
    &[("relative", Objective::Relative), ("funaki", Objective::ResistanceAndCapacitance)];

/// The published procedures that identify a cell's parameters.
pub const PROCEDURES: Choices<Procedure> = &[
    ("three-branch", Procedure::ThreeBranch),
    ("two-branch", Procedure::TwoBranch),
    ("self-discharge", Procedure::SelfDischarge),
];

/// The characters that separate a table's fields.
pub const SEPARATORS: Choices<char> =
    &[("comma", ','), ("semicolon", ';'), ("tab", '\t'), ("space", ' '), ("bar", '|')];

/// Whether the sign of a column is kept or flipped.
pub const SIGNS: Choices<Sign> = &[("keep", Sign::Keep), ("flip", Sign::Flip)];

/// The states that a cell can be in when its log starts.
pub const STARTS: Choices<InitialStateOption> = &[
    ("auto", InitialStateOption::Auto),
    ("settled", InitialStateOption::Settled),
    ("cycling", InitialStateOption::Cycling),
    ("free", InitialStateOption::Free),
];

/// The systems that an FMU's binaries can be built for.
pub const TARGETS: Choices<Target> =
    &[("linux64", Target::Linux64), ("win64", Target::Win64), ("darwin64", Target::Darwin64)];

/// The kinds of measurement that a file can be read as.
pub const MEASUREMENT_KINDS: Choices<MeasurementKind> =
    &[("spectrum", MeasurementKind::Spectrum), ("log", MeasurementKind::Log), ("sine", MeasurementKind::Sine)];

/// The value that `text` names, in upper or lower case.
pub fn find<T: Copy>(choices: Choices<T>, text: &str) -> Option<T> {
    choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|&(_, value)| value)
}

/// Parses the name of a quantity that a column can hold, such as `voltage`. The error lists the valid names.
pub fn parse_quantity(text: &str) -> Result<Quantity, String> {
    let name = if text.trim() == "imaginary" { "imag" } else { text.trim() };
    let names = Vec::from_iter(Quantity::ALL.iter().map(Quantity::to_string));
    match names.iter().position(|known| known == name) {
        Some(index) => Ok(Quantity::ALL[index]),
        None => Err(format!("`{name}` is none of {}", names.join(", "))),
    }
}

/// The command's flag, without its dashes, that sets the option which a [`Remedy`](crate::Remedy) names.
pub fn flag_name(option: &str) -> String {
    let name = match option {
        "wanted" => "as",
        "imaginary_sign" => "imag-sign",
        "rated_voltage" => "voltage",
        "subcircuit" => "subckt",
        "compatibility" => "compat",
        same => same,
    };
    name.replace('_', "-")
}
