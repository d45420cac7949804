//! The record of what a translation changed.

use crate::Card;
use scspice_common::Note;
use std::path::PathBuf;

/// What was changed, by kind.
#[derive(Default)]
pub struct Changes {
    kinds: Vec<ChangeKind>,
    /// The data files that the netlist names.
    pub files: Vec<PathBuf>,
}

/// All changes that share one description.
struct ChangeKind {
    description: &'static str,
    /// Makes the note or the warning that reports them.
    to_note: fn(String) -> Note,
    /// Where the first one was made, as `file:line`.
    first_place: String,
    count: usize,
}

impl Changes {
    /// Records a change that keeps the meaning.
    pub fn note(&mut self, card: &Card, description: &'static str) {
        self.add(card, description, Note::new);
    }

    /// Records a change that may move the result.
    pub fn warn(&mut self, card: &Card, description: &'static str) {
        self.add(card, description, Note::warning);
    }

    fn add(&mut self, card: &Card, description: &'static str, to_note: fn(String) -> Note) {
        if let Some(kind) = self.kinds.iter_mut().find(|kind| kind.description == description) {
            kind.count += 1;
        } else {
            let first_place = format!("{}:{}", card.line.file, card.line.number);
            self.kinds.push(ChangeKind { description, to_note, first_place, count: 1 });
        }
    }

    /// One note for each kind of change.
    pub fn notes(&self) -> impl Iterator<Item = Note> {
        self.kinds.iter().map(|ChangeKind { description, to_note, first_place, count }| {
            let others = if *count > 1 { format!(" and {} more", count - 1) } else { String::new() };
            to_note(format!("{first_place}{others}: {description}"))
        })
    }
}
