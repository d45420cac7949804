//! Subcircuits and their instances.

use crate::{Card, Dialect, Scope};
use scspice_common::{Diagnostic, refuse};
use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::rc::Rc;

/// How deep subcircuits may stand within subcircuits.
const MAX_DEPTH: usize = 64;
const MAX_ELEMENTS: usize = 1_000_000;
const MAX_LISTED: usize = 40;

/// The temperature, in °C, at which SPICE runs and takes its values unless it is told another.
pub const NOMINAL_TEMPERATURE: f64 = 27.0;

type Assignments<'a> = &'a [(String, String)];

/// The top level, or one subcircuit.
#[derive(Debug, Default)]
pub struct Definition<'a> {
    /// The `.subckt` card; none at the top level.
    pub header: Option<&'a Card>,
    /// The subcircuit's name, in lower case.
    pub name: String,
    /// The pins' names, in lower case.
    pub pins: Vec<String>,
    /// Its own statements.
    pub cards: Vec<&'a Card>,
    /// The positions of its first and last card in the netlist.
    pub extent: Option<RangeInclusive<usize>>,
    /// The definition that it stands in.
    pub parent: Option<usize>,
    children: HashMap<String, usize>,
    models: HashMap<String, &'a Card>,
}

impl<'a> Definition<'a> {
    /// The parameters of its header, with their defaults.
    pub fn parameters(&self) -> &'a [(String, String)] {
        self.header.map_or(&[], |header| &header.assignments)
    }

    /// Its name as written.
    pub fn label(&self) -> &'a str {
        self.header.and_then(|header| header.words.first()).map_or("", String::as_str)
    }
}

/// Every definition of a netlist. The first is the top level.
#[derive(Debug)]
pub struct Hierarchy<'a> {
    /// The definitions, in the order in which they are written.
    pub definitions: Vec<Definition<'a>>,
    /// What expressions read as the circuit's temperature, in °C.
    pub temperature: f64,
    pub(crate) dialect: Dialect,
}

/// One use of a definition.
pub struct Instance<'a> {
    /// The position of its definition in the hierarchy.
    pub definition: usize,
    /// The instances that lead here, each followed by a dot: `x1.xa.`.
    pub path: String,
    /// Its parameters.
    pub scope: Rc<Scope<'a>>,
    /// How many of it stand in parallel, by the `m=` of the instances that lead here.
    pub count: f64,
    pins: HashMap<String, String>,
}

impl Instance<'_> {
    /// The name that a local node has in the whole circuit.
    pub fn node(&self, local: &str) -> String {
        match self.pins.get(local) {
            Some(outer) => outer.clone(),
            None if is_ground(local) => "0".into(),
            None => format!("{}{local}", self.path),
        }
    }
}

/// What stands before the first `-` or `.` of a subcircuit's name, if it has one.
///
/// ngspice 39 and 46 look a subcircuit with parameters up by that word alone, and fail with "unknown subckt" unless
/// some subcircuit of that name exists too.
pub fn first_word(name: &str) -> Option<&str> {
    name.split_once(['-', '.']).map(|(word, _)| word)
}

/// That word, if it is a number. ngspice then takes a parameter of that value for the subcircuit's name.
pub fn leading_number(name: &str) -> Option<u64> {
    first_word(name)?.parse().ok()
}

/// Whether a lower-case node name is the ground.
pub fn is_ground(node: &str) -> bool {
    node == "0" || node == "gnd"
}

impl<'a> Hierarchy<'a> {
    /// Groups cards into definitions.
    pub fn new(cards: &'a [Card], dialect: Dialect) -> Result<Self, Diagnostic> {
        let (mut definitions, mut open) = (vec![Definition::default()], Vec::new());
        for (k, card) in cards.iter().enumerate() {
            let current = open.last().map_or(0, |&(definition, _)| definition);
            if card.name == ".subckt" {
                let mut words = card.bare_words().into_iter();
                let name = words.next().ok_or_else(|| card.error("the subcircuit has no name"))?;
                if open.len() >= MAX_DEPTH {
                    return Err(card.error(format!("subcircuits may nest {MAX_DEPTH} deep; this is past that limit")));
                }
                let index = definitions.len();
                definitions[current].children.entry(name.clone()).or_insert(index);
                open.push((index, k));
                definitions.push(Definition {
                    header: Some(card),
                    name,
                    pins: words.collect(),
                    parent: Some(current),
                    ..Definition::default()
                });
            } else if card.name == ".ends" {
                let (closed, first) = open.pop().ok_or_else(|| card.error("`.ends` closes no subcircuit"))?;
                definitions[closed].extent = Some(first..=k);
            } else {
                if let Some(name) = card.words.first().filter(|_| card.name == ".model") {
                    definitions[current].models.entry(name.to_lowercase()).or_insert(card);
                }
                definitions[current].cards.push(card);
            }
        }
        match open.last() {
            Some(&(_, first)) => Err(cards[first].error("this subcircuit has no `.ends`")),
            None => Ok(Self { definitions, temperature: NOMINAL_TEMPERATURE, dialect }),
        }
    }

    /// The subcircuit that a lower-case name means inside a definition.
    pub fn find(&self, name: &str, from: usize) -> Option<usize> {
        self.enclosing(from).find_map(|definition| definition.children.get(name).copied())
    }

    /// The `.model` that a lower-case name means inside a definition.
    pub fn model(&self, name: &str, from: usize) -> Option<&'a Card> {
        self.enclosing(from).find_map(|definition| definition.models.get(name).copied())
    }

    /// A definition and those it stands in, innermost first.
    pub fn enclosing(&self, from: usize) -> impl Iterator<Item = &Definition<'a>> {
        std::iter::successors(self.definitions.get(from), |definition| self.definitions.get(definition.parent?))
    }

    /// The subcircuit to use: the one named, or else the only one with two pins that no other uses.
    pub fn part(&self, name: Option<&str>) -> Result<usize, Diagnostic> {
        let parts = self.parts();
        let list =
            parts.iter().take(MAX_LISTED).map(|&k| format!("\n  {}", self.definitions[k].label())).collect::<String>();
        let list =
            if parts.len() > MAX_LISTED { format!("{list}\n  and {} more", parts.len() - MAX_LISTED) } else { list };
        let chosen = match (name, &parts[..]) {
            _ if self.definitions.len() == 1 => refuse!("the file defines no subcircuit"),
            (Some(name), _) => self
                .find(&name.to_lowercase(), 0)
                .ok_or_else(|| Diagnostic::new(format!("there is no subcircuit `{name}`; the file has:{list}")))?,
            (None, &[only]) => only,
            (None, []) => refuse!("the subcircuits use one another in a cycle"),
            (None, _) => {
                refuse!("the file has several parts:{list}\nOne is needed" => "subcircuit", "NAME", "chooses it")
            }
        };
        match (self.definitions[chosen].pins.len(), self.definitions[chosen].header) {
            (count, Some(header)) if count != 2 && !self.definitions[chosen].has_thermal_pin() => {
                Err(header.error(format!("a cell has two pins, and this subcircuit has {count}")))
            }
            _ => Ok(chosen),
        }
    }

    /// The subcircuits at the top level that no other one uses, in the order of the file.
    pub fn parts(&self) -> Vec<usize> {
        let inner =
            self.definitions[1..].iter().flat_map(|definition| &definition.cards).filter(|card| card.letter() == 'x');
        let used: std::collections::HashSet<_> = inner.filter_map(|card| card.bare_words().pop()).collect();
        let mut parts: Vec<usize> = self.definitions[0]
            .children
            .values()
            .copied()
            .filter(|&k| !used.contains(&self.definitions[k].name))
            .collect();
        parts.sort_unstable();
        parts
    }

    /// The top level as an instance.
    pub fn top(&self) -> Instance<'a> {
        self.instance(0, None, String::new(), Vec::new())
    }

    /// A subcircuit on its own, with its default parameters and its pins as nodes.
    pub fn alone(&self, definition: usize) -> Instance<'a> {
        self.instance(definition, Some((&self.top().scope, &[])), String::new(), Vec::new())
    }

    fn instance(
        &self,
        index: usize,
        caller: Option<(&Rc<Scope<'a>>, Assignments<'a>)>,
        path: String,
        nodes: Vec<String>,
    ) -> Instance<'a> {
        let definition = &self.definitions[index];
        let top = || Scope::top(self.dialect, self.temperature);
        let mut scope = caller.map_or_else(top, |caller| Scope::within(caller.0));
        scope.define(definition.parameters(), false);
        for card in &definition.cards {
            scope.declare(card);
        }
        scope.define(caller.map_or(&[], |caller| caller.1), true);
        Instance {
            definition: index,
            path,
            scope: Rc::new(scope),
            count: 1.0,
            pins: definition.pins.iter().cloned().zip(nodes).collect(),
        }
    }

    /// Visits every card under an instance, entering each subcircuit for which `visit` returns true.
    pub fn walk(&self, start: &Instance<'a>, visit: &mut Visitor<'a, '_>) -> Result<(), Diagnostic> {
        self.descend(start, visit, 0, &mut 0)
    }

    fn descend(
        &self,
        instance: &Instance<'a>,
        visit: &mut Visitor<'a, '_>,
        depth: usize,
        count: &mut usize,
    ) -> Result<(), Diagnostic> {
        for &card in &self.definitions[instance.definition].cards {
            *count += 1;
            if *count > MAX_ELEMENTS || depth > MAX_DEPTH {
                let limit = format!("subcircuits may nest {MAX_DEPTH} deep and expand to {MAX_ELEMENTS} elements");
                return Err(card.error(format!("{limit}; this is past that limit. Does a subcircuit use itself?")));
            }
            if !visit(card, instance)? || card.letter() != 'x' {
                continue;
            }
            let mut nodes = card.bare_words();
            let name = nodes.pop().unwrap_or_default();
            let Some(inner) = self.find(&name, instance.definition) else {
                return Err(card.error(format!("{}: unknown subcircuit `{name}`", card.label())));
            };
            if nodes.len() != self.definitions[inner].pins.len() {
                return Err(card.error(format!(
                    "{}: `{name}` has {} pins",
                    card.label(),
                    self.definitions[inner].pins.len()
                )));
            }
            let nodes = nodes.iter().map(|node| instance.node(node)).collect();
            let path = format!("{}{}.", instance.path, card.name);
            let declares_m = self.definitions[inner].parameters().iter().any(|(key, _)| key == "m");
            let multiplier = card.get("m").filter(|_| !declares_m).map_or(Ok(1.0), |text| instance.scope.number(text));
            let called = Instance {
                count: instance.count * multiplier.map_err(|error| error.at(card.line.place()))?,
                ..self.instance(inner, Some((&instance.scope, &card.assignments)), path, nodes)
            };
            self.descend(&called, visit, depth + 1, count)?;
        }
        Ok(())
    }
}

/// See [`Hierarchy::walk`].
pub type Visitor<'a, 'v> = dyn FnMut(&'a Card, &Instance<'a>) -> Result<bool, Diagnostic> + 'v;

impl Definition<'_> {
    /// Whether it is a cell from scspice with a third pin for a heat sink.
    pub fn has_thermal_pin(&self) -> bool {
        self.pins == ["p", "n", "t"] && self.parameters().iter().any(|(name, _)| name == "leakscale")
    }
}
