//! The names of the library's choices, alike on the command line and in Python.

use scspice_api::{Between, Corner, DateOrder, Dialect, Kind, Load, Method, Mode, Objective, Procedure, Quantity};
use scspice_api::{Sign, Start, Wanted};

pub type Choices<T> = &'static [(&'static str, T)];

pub const BETWEEN: Choices<Between> = &[
    ("auto", Between::Auto),
    ("linear", Between::Linear),
    ("backward", Between::Backward),
    ("forward", Between::Forward),
];
pub const COMPATIBILITIES: [&str; 6] = ["ps", "lt", "ltps", "ki", "kiltps", "hs"];
pub const CORNERS: Choices<Corner> = &[("typical", Corner::Typical), ("worst", Corner::Worst)];
pub const DATE_ORDERS: Choices<DateOrder> = &[("dmy", DateOrder::DayFirst), ("mdy", DateOrder::MonthFirst)];
pub const DECIMALS: Choices<char> = &[("point", '.'), ("comma", ',')];
pub const DIALECTS: Choices<Dialect> =
    &[("ngspice", Dialect::Ngspice), ("ltspice", Dialect::Ltspice), ("pspice", Dialect::Pspice)];
pub const KINDS: Choices<Kind> = &[
    ("branches", Kind::Branches),
    ("ladder", Kind::Ladder),
    ("porous", Kind::Porous),
    ("relaxation", Kind::Relaxation),
    ("free", Kind::Free),
];
pub const LOADS: Choices<Load> = &[("auto", Load::Auto), ("turning", Load::Turning), ("constant", Load::Constant)];
pub const METHODS: Choices<Method> =
    &[("compact", Method::Compact), ("three-rc", Method::ThreeRc), ("ladder", Method::Ladder)];
pub const MODES: Choices<Mode> = &[("subckt", Mode::Subckt), ("live", Mode::Live), ("both", Mode::Both)];
pub const OBJECTIVES: Choices<Objective> =
    &[("relative", Objective::Relative), ("funaki", Objective::ResistanceAndCapacitance)];
pub const PROCEDURES: Choices<Procedure> = &[
    ("three-branch", Procedure::ThreeBranch),
    ("two-branch", Procedure::TwoBranch),
    ("self-discharge", Procedure::SelfDischarge),
];
pub const SEPARATORS: Choices<char> =
    &[("comma", ','), ("semicolon", ';'), ("tab", '\t'), ("space", ' '), ("bar", '|')];
pub const SIGNS: Choices<Sign> = &[("keep", Sign::Keep), ("flip", Sign::Flip)];
pub const STARTS: Choices<Start> =
    &[("auto", Start::Auto), ("settled", Start::Settled), ("cycling", Start::Cycling), ("free", Start::Free)];
pub const WANTED: Choices<Wanted> = &[("spectrum", Wanted::Spectrum), ("log", Wanted::Log), ("sine", Wanted::Sine)];

pub fn find<T: Copy>(choices: Choices<T>, text: &str) -> Option<T> {
    choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|found| found.1)
}

/// What a column can hold, by its name.
pub fn quantity(text: &str) -> Result<Quantity, String> {
    let name = if text.trim() == "imaginary" { "imag" } else { text.trim() };
    let names = Vec::from_iter(Quantity::ALL.iter().map(Quantity::to_string));
    let position = names.iter().position(|known| known == name);
    position.map(|k| Quantity::ALL[k]).ok_or_else(|| format!("`{name}` is none of {}", names.join(", ")))
}
