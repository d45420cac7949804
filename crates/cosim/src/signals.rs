//! What a user asks to see, as ngspice's vectors.

use scspice_cell::Complex64;
use scspice_common::units::Unit;
use scspice_spice::expression::Probe;
use scspice_spice::hierarchy::{Hierarchy, is_ground};
use scspice_spice::translate::plain_name;
use scspice_spice::{Card, Dialect};
use std::collections::HashMap;

/// A voltage or a current, as one of ngspice's vectors less another. A missing vector is zero.
#[derive(Clone, Debug, Default)]
pub struct Signal {
    /// Its name, such as `v(out)`.
    pub label: String,
    pub vectors: [Option<String>; 2],
    pub is_current: bool,
}

/// `out`, `v(out)`, `V(p, q)` or `I(L1)`, in one spelling.
pub fn label(signal: &str) -> String {
    let signal: String = signal.to_lowercase().split_whitespace().collect();
    let is_a_function = ["v(", "i(", "ix(", "id(", "ig(", "is(", "ic(", "ib(", "ie("]
        .iter()
        .any(|function| signal.starts_with(function));
    if is_a_function && signal.ends_with(')') { signal } else { format!("v({signal})") }
}

/// The source that senses the current of the cell at a path.
pub fn sensor(path: &str) -> String {
    format!("vscspice_{path}")
}

impl Signal {
    pub fn unit(&self) -> Unit {
        if self.is_current { Unit::Ampere } else { Unit::Volt }
    }

    /// A value that is nothing to ngspice: a hundred times VNTOL, or a thousand times ABSTOL.
    pub fn noise(&self) -> f64 {
        if self.is_current { 1e-9 } else { 1e-4 }
    }

    pub fn voltage(plus: &str, minus: &str) -> Self {
        // Inside a subcircuit LTspice writes `x1:a`. `xcell` is what a cell's own nodes once stood under.
        let vector =
            |node: &str| (!is_ground(node)).then(|| plain_name(node).replace(':', ".").replace(".xcell.", "."));
        Self { label: String::new(), vectors: [vector(plus), vector(minus)], is_current: false }
    }

    pub fn current(source: &str) -> Self {
        let letter = source.rsplit_once('.').and_then(|(_, name)| name.get(..1)).filter(|_| source.starts_with('x'));
        let vector = letter.map_or(format!("{source}#branch"), |letter| format!("{letter}.{source}#branch"));
        Self { label: String::new(), vectors: [Some(vector), None], is_current: true }
    }

    /// The same in the copy of the circuit that is the instance `copy`.
    pub fn within(&self, copy: &str) -> Self {
        let moved = |vector: &String| match (self.is_current, vector.split_at_checked(1)) {
            (true, Some((letter, rest))) => format!("{letter}.{copy}.{}", rest.strip_prefix('.').unwrap_or(vector)),
            _ => format!("{copy}.{vector}"),
        };
        Self { vectors: self.vectors.each_ref().map(|vector| vector.as_ref().map(moved)), ..self.clone() }
    }
}

/// Finds signals in a deck, and puts a source of 0 V wherever ngspice does not know a current.
pub struct Sensors<'a> {
    pub cards: &'a mut Vec<Card>,
    /// The subcircuit that stands for the cell.
    pub cell: &'a str,
}

impl Sensors<'_> {
    pub fn named(&mut self, text: &str) -> Signal {
        let label = label(text);
        let (function, inside) = label[..label.len() - 1].split_once('(').unwrap_or_default();
        let signal = match (function, inside.split_once(',')) {
            ("v", Some((plus, minus))) => Signal::voltage(plus, minus),
            ("v", None) => Signal::voltage(inside, "0"),
            ("i" | "ix", _) => self.current(inside),
            _ => self.current(&format!("{inside}:{}", &function[1..])),
        };
        Signal { label, ..signal }
    }

    pub fn read_by(&mut self, probe: &Probe) -> Signal {
        match probe {
            Probe::Voltage(node) => Signal { label: format!("v({node})"), ..Signal::voltage(node, "0") },
            Probe::Current(name) => Signal { label: format!("i({name})"), ..self.current(name) },
        }
    }

    /// The current into `element`, or into `element:terminal`.
    fn current(&mut self, name: &str) -> Signal {
        let name = plain_name(name);
        let (element, terminal) = name.split_once(':').unwrap_or((&name, ""));
        let Some((index, position)) = self.find(element, terminal) else {
            return Signal::current(&name.replace(':', "."));
        };
        let card = self.cards[index].clone();
        if card.callee().as_deref() == Some(self.cell) {
            let mut signal = Signal::current(&sensor(&card.name));
            signal.vectors.rotate_left(position.min(1));
            return signal;
        } else if "vl".contains(card.letter())
            && card.assignments.iter().all(|(key, _)| ["rser", "ic", "dc", "ac"].contains(&key.as_str()))
        {
            return Signal::current(&card.name);
        }
        let inner = format!("scspice_{}_{position}", card.name);
        if let Some(outer) = card.words.get(position).filter(|&node| *node != inner) {
            self.cards[index] = card.with_node(position, &inner);
            self.cards.insert(index, card.with_text(format!("V{inner} {outer} {inner} 0")));
        }
        Signal::current(&format!("v{inner}"))
    }

    /// The position of an element of the top level, and of its terminal among its nodes.
    fn find(&self, element: &str, terminal: &str) -> Option<(usize, usize)> {
        let hierarchy = Hierarchy::new(self.cards, Dialect::Ngspice).ok()?;
        let elements = || hierarchy.definitions[0].cards.iter().filter(|card| card.letter() != '.');
        // LTspice puts a letter in front of a name that lacks the right one.
        let card = elements()
            .find(|card| card.name == element)
            .or_else(|| elements().find(|card| card.name.get(1..) == Some(element)))?;
        let position = match (card.callee(), terminal) {
            (_, "") => 0,
            (Some(name), _) => {
                let pins = hierarchy
                    .find(&name, 0)
                    .map_or(vec!["p".into(), "n".into()], |k| hierarchy.definitions[k].pins.clone());
                pins.iter()
                    .position(|pin| pin == terminal)
                    .or_else(|| terminal.parse::<usize>().ok()?.checked_sub(1))?
            }
            (None, "d" | "c") => 0,
            (None, "g" | "b") => 1,
            (None, _) => 2,
        };
        Some((self.cards.iter().position(|other| std::ptr::eq(other, *card))?, position))
    }
}

/// The vectors that a job asks for, each once.
#[derive(Default)]
pub struct Vectors {
    pub names: Vec<String>,
    positions: HashMap<String, usize>,
}

/// Where a signal's vectors stand in a job's list.
#[derive(Clone, Copy)]
pub struct Location(pub [Option<usize>; 2]);

impl Vectors {
    pub fn add(&mut self, signal: &Signal) -> Location {
        let mut position = |name: &String| {
            *self.positions.entry(name.clone()).or_insert_with(|| {
                self.names.push(name.clone());
                self.names.len() - 1
            })
        };
        Location(signal.vectors.each_ref().map(|name| name.as_ref().map(&mut position)))
    }
}

impl Location {
    /// The signal's value in a row of a transient analysis, which starts with its time.
    pub fn value(self, row: &[f64]) -> f64 {
        let [plus, minus] = self.0.map(|position| position.map_or(0.0, |k| row[1 + k]));
        plus - minus
    }

    /// The signal's value in a row of an AC analysis, which has the frequency and then both parts of each vector.
    pub fn phasor(self, row: &[f64]) -> Complex64 {
        let of_vector = |k: usize| Complex64::new(row[1 + 2 * k], row[2 + 2 * k]);
        let [plus, minus] = self.0.map(|position| position.map_or(Complex64::ZERO, of_vector));
        plus - minus
    }

    /// The column of a transient's rows that holds a signal of one vector.
    pub fn column(self) -> usize {
        1 + self.0[0].unwrap_or(0)
    }
}
