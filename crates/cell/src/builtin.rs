//! The cells that come with the program.

use crate::cell::Cell;

macro_rules! files {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../builtin/", $name, ".toml")))),*] };
}

/// The name and the text of each built-in cell file.
const FILES: &[(&str, &str)] = files![
    "kim-2600f",
    "kim-2600f-fixed",
    "kim-2600f-ideal",
    "zubieta-470f",
    "diab-2600f",
    "funaki-pack",
    "cole-2700f",
    "cole-47mf",
    "cole-330mf",
    "cole-100mf",
    "maxwell-25f",
    "wuerth-25f",
    "sech-25f",
    "vishay-25f"
];

/// The names of the built-in cells.
pub fn names() -> impl Iterator<Item = &'static str> {
    FILES.iter().map(|&(name, _)| name)
}

/// The built-in cell of that name, in upper or lower case.
pub fn find(name: &str) -> Option<Cell> {
    let (name, text) = FILES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name))?;
    Cell::from_toml(text, name).ok()
}

/// Every built-in cell.
pub fn all() -> impl Iterator<Item = Cell> {
    names().filter_map(find)
}
