//! Writes lists, arrays and texts in TOML's syntax.

use scspice_common::units::plain;

/// The key `name` with a list of one entry to a line, or `None` if there are no entries.
pub fn list(name: &str, entries: impl Iterator<Item = String>) -> Option<String> {
    let lines: String = entries.map(|entry| format!("    {entry},\n")).collect();
    if lines.is_empty() { None } else { Some(format!("{name} = [\n{lines}]")) }
}

/// An array of numbers on one line.
pub fn array(numbers: &[f64]) -> String {
    format!("[{}]", numbers.iter().copied().map(plain).collect::<Vec<_>>().join(", "))
}

/// A TOML string on one line of printable ASCII.
pub fn quoted(text: &str) -> String {
    let escaped = |character: char| match character {
        '"' | '\\' => format!("\\{character}"),
        ' '..='~' => character.to_string(),
        '\0'..='\u{ffff}' => format!("\\u{:04X}", u32::from(character)),
        _ => format!("\\U{:08X}", u32::from(character)),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}
