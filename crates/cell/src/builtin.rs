//! The cells that come with the program.

use crate::Cell;

macro_rules! files {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../builtin/", $name, ".toml")))),*] };
}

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
    FILES.iter().map(|file| file.0)
}

/// The built-in cell of that name.
pub fn find(name: &str) -> Option<Cell> {
    let (name, text) = FILES.iter().find(|file| file.0.eq_ignore_ascii_case(name))?;
    Cell::from_toml(text, name).ok()
}

/// Every built-in cell.
pub fn all() -> impl Iterator<Item = Cell> {
    names().filter_map(find)
}
