//! Notes and warnings on stderr, which name the library's options by their flags.

use scspice_api::{Note, Remedy, choices};
use std::fmt::Display;
use std::io::Write;

/// Prints a line on stderr. Unlike `eprintln!`, it does not panic if stderr is closed.
pub fn print_line(text: impl Display) {
    writeln!(std::io::stderr(), "{text}").ok();
}

/// Prints a note that comes from the command line itself, and not from the library.
pub fn print_note(text: impl Display) {
    print_line(format_args!("note: {text}"));
}

/// Prints the library's notes and warnings.
pub fn print_notes(notes: &[Note]) {
    for note in notes {
        print_labelled(note, &note.worded(as_flag));
    }
}

/// Prints `text` as a warning if `note` is one, and otherwise as a note.
pub fn print_labelled(note: &Note, text: &str) {
    let label = if note.is_warning() { "warning" } else { "note" };
    print_line(format_args!("{label}: {text}"));
}

/// The text of each note, with no label, for JSON output.
pub fn note_texts<'a>(notes: impl IntoIterator<Item = &'a Note>) -> Vec<String> {
    notes.into_iter().map(|note| note.worded(as_flag)).collect()
}

/// The flag, with any value, that sets the option which a remedy names.
pub fn as_flag(remedy: &Remedy) -> String {
    format!("--{} {}", choices::flag_name(remedy.option), remedy.value).trim_end().to_owned()
}
