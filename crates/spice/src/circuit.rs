//! A subcircuit expanded to numbered nodes and elements with values.

use crate::expression::{Dual, Environment, Expression, Probe};
use crate::hierarchy::{Hierarchy, Instance};
use crate::{Card, Dialect, Scope};
use scspice_common::{Diagnostic, refuse};
use scspice_network::equations::RISE;
use std::{collections::HashMap, rc::Rc};

/// The analyses are dense, so their time grows with the cube of this.
const MAX_ELEMENTS: usize = 3000;
const MAX_NODES: usize = 800;

/// What a source gives.
pub enum Control<'a> {
    /// A constant.
    Fixed(f64),
    /// A gain times the voltage between two nodes.
    Linear(f64, [usize; 2]),
    /// A gain times the current through an earlier element.
    Mirror(f64, usize),
    /// An expression.
    Behavioural(Formula<'a>),
}

/// An expression of node voltages.
pub struct Formula<'a> {
    expression: Expression,
    scope: Rc<Scope<'a>>,
    /// The node of each voltage that it reads.
    pub(crate) read: Vec<(Probe, usize)>,
    /// The factor that an `m=` puts on the value.
    factor: f64,
}

impl Formula<'_> {
    /// The value, and its derivative by one node's voltage. That voltage rises by `rate` V/s, for `ddt`.
    pub(crate) fn at(&self, voltages: &[f64], varied: usize, rate: f64) -> Result<Dual, Diagnostic> {
        let found = self.expression.evaluate(&FormulaEnvironment { formula: self, voltages, varied, rate })?;
        Ok(Dual { value: self.factor * found.value, slope: self.factor * found.slope })
    }

    /// The capacitance in F: the value itself, or what a current that is written with `ddt` is for each V/s across two nodes.
    pub(crate) fn capacitance(&self, voltages: &[f64], [plus, minus]: [usize; 2]) -> Result<f64, Diagnostic> {
        let current = |node, rate| self.at(voltages, node, rate).map(|found| found.value);
        let capacitance = current(plus, 1.0)?;
        let is_alike = |other: f64| (other - capacitance).abs() <= 1e-9 * capacitance.abs();
        if self.is_rate() && !(is_alike(current(minus, -1.0)?) && is_alike(current(plus, 2.0)? / 2.0)) {
            refuse!("the current is not in proportion to the rate of its own voltage, as a capacitor's is");
        }
        Ok(capacitance)
    }

    /// The resistance in Ω of a current between two nodes: their voltage over it, or its limit where that is 0.
    fn resistance(&self, voltages: &[f64], [plus, minus]: [usize; 2]) -> Result<f64, Diagnostic> {
        let (current, voltage) = (self.at(voltages, plus, 0.0)?, voltages[plus] - voltages[minus]);
        Ok(if voltage == 0.0 { 1.0 / current.slope } else { voltage / current.value })
    }

    /// Whether a current flows downhill between two nodes, and stops with their voltage whatever the others have.
    fn is_a_resistor(&self, [plus, minus]: [usize; 2], node_count: usize) -> bool {
        let mut voltages = Vec::from_iter((0..node_count).map(|node| 1e-3 * node as f64));
        voltages[plus] = voltages[minus];
        self.at(&voltages, plus, 0.0).is_ok_and(|current| current.value == 0.0 && current.slope > 0.0)
    }

    /// Whether it reads no voltage but those of two nodes.
    pub(crate) fn reads_only(&self, nodes: [usize; 2]) -> bool {
        self.read.iter().all(|(_, node)| nodes.contains(node))
    }

    fn is_rate(&self) -> bool {
        self.expression.applies(|name| name == "ddt")
    }
}

struct FormulaEnvironment<'s> {
    formula: &'s Formula<'s>,
    voltages: &'s [f64],
    varied: usize,
    rate: f64,
}

impl Environment for FormulaEnvironment<'_> {
    fn name(&self, name: &str) -> Result<Dual, Diagnostic> {
        self.formula.scope.name(name)
    }

    fn probe(&self, probe: &Probe) -> Result<Dual, Diagnostic> {
        let node = self.formula.read.iter().find(|known| known.0 == *probe).map_or(0, |known| known.1);
        Ok(Dual { value: self.voltages[node], slope: f64::from(node == self.varied) })
    }

    fn call(&self, name: &str, arguments: &[Dual]) -> Option<Result<Dual, Diagnostic>> {
        match (name, arguments) {
            ("ddt", [x]) => Some(Ok((self.rate * x.slope).into())),
            _ => self.formula.scope.call(name, arguments),
        }
    }
}

/// What an element is.
pub enum Kind<'a> {
    /// A resistor, in Ω.
    Resistor(f64),
    /// A capacitor, in F.
    Capacitor(f64),
    /// A capacitor that follows voltage.
    Varying(Formula<'a>),
    /// An inductor, in H.
    Inductor(f64),
    /// A voltage source.
    Voltage(Control<'a>),
    /// A current source, flowing from the first node through it to the second. In a passive circuit it stands for a
    /// resistor that follows voltage or temperature.
    Current(Control<'a>),
}

/// An element between two nodes.
pub struct Element<'a> {
    /// What kind of element it is, with its value.
    pub kind: Kind<'a>,
    /// Node 0 is the ground.
    pub nodes: [usize; 2],
    /// Where it is written.
    pub card: &'a Card,
}

/// A two-pin subcircuit, expanded.
pub struct Circuit<'a> {
    /// Every element.
    pub elements: Vec<Element<'a>>,
    /// The plus and minus pins.
    pub pins: [usize; 2],
    /// What was assumed or left out on the way.
    pub notes: Vec<String>,
    dialect: Dialect,
    names: HashMap<String, usize>,
    nodes: usize,
    /// The element of each voltage source.
    sources: HashMap<String, usize>,
}

impl<'a> Circuit<'a> {
    /// Expands a definition with its default parameters, at the hierarchy's temperature. With `passive_only`, any
    /// source but a short is refused.
    pub fn new(hierarchy: &Hierarchy<'a>, definition: usize, passive_only: bool) -> Result<Self, Diagnostic> {
        let mut circuit = Self {
            elements: Vec::new(),
            pins: [0; 2],
            nodes: 1,
            notes: Vec::new(),
            dialect: hierarchy.dialect,
            sources: HashMap::new(),
            names: HashMap::from([("0".into(), 0)]),
        };
        let root = hierarchy.alone(definition);
        if !passive_only {
            // An impedance is that at one temperature, so a cell that heats is held at its ambient.
            circuit.names.insert(root.node(&RISE.to_lowercase()), 0);
        }
        for (k, pin) in hierarchy.definitions[definition].pins.iter().enumerate().take(2) {
            circuit.pins[k] = circuit.node(root.node(pin));
        }
        hierarchy.walk(&root, &mut |card, instance| {
            circuit.add(card, instance, passive_only).map_err(|error| {
                error.about(card.line.text.split_whitespace().next().unwrap_or("")).at(card.line.place())
            })?;
            Ok(true)
        })?;
        Ok(circuit)
    }

    /// How many nodes there are, the ground too.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    fn node(&mut self, name: String) -> usize {
        *self.names.entry(name).or_insert_with(|| {
            self.nodes += 1;
            self.nodes - 1
        })
    }

    fn add(&mut self, card: &'a Card, instance: &Instance<'a>, passive_only: bool) -> Result<(), Diagnostic> {
        if self.elements.len() > MAX_ELEMENTS || self.nodes() > MAX_NODES {
            refuse!("a subcircuit may have {MAX_ELEMENTS} elements and {MAX_NODES} nodes; this is past that limit");
        }
        let (words, letter) = (card.bare_words(), card.letter());
        match letter {
            _ if !card.is_balanced => refuse!("a bracket or quote is not closed"),
            '.' if card.name == ".if" && card.text != crate::write::ALWAYS => {
                refuse!("a conditional netlist cannot be imported")
            }
            '.' | 'x' => return Ok(()),
            _ if words.len() < 2 => refuse!("the element needs two nodes"),
            _ => {}
        }
        let nodes = [0, 1].map(|k| self.node(instance.node(&words[k])));
        let number = |text: &str| instance.scope.number(text);
        let is_short =
            || words[2..].iter().all(|word| word == "dc" || number(word) == Ok(0.0)) && card.assignments.is_empty();
        let control = match (letter, card.behaviour(), &words[2..]) {
            ('r' | 'c' | 'l', ..) => return self.add_passive(card, instance, nodes),
            ('v', ..) if is_short() => Control::Fixed(0.0),
            ('i', _, [value]) if !passive_only => Control::Fixed(number(value)?),
            ('i', _, [dc, value, ..]) if !passive_only && dc == "dc" => Control::Fixed(number(value)?),
            ('b', ..) if self.dialect.rules().b_is_gaasfet => refuse!("in {} a B element is a GaAsFET", self.dialect),
            (_, Some(text), _) => match self.formula(text, instance, instance.count)? {
                formula if formula.is_rate() && (letter == 'g' || card.get("i").is_some()) => {
                    self.elements.push(Element { kind: Kind::Varying(formula), nodes, card });
                    return Ok(());
                }
                formula if passive_only && !(is_a_current(card) && formula.is_a_resistor(nodes, self.nodes())) => {
                    refuse!(
                        "a source can be imported only as a capacitor, whose current is a `ddt`, or as a resistor, whose \
                     current is in proportion to its own voltage"
                    )
                }
                formula => Control::Behavioural(formula),
            },
            ('f', _, [source, gain]) if !passive_only => {
                match self.sources.get(&format!("{}{source}", instance.path)) {
                    Some(&element) => Control::Mirror(number(gain)?, element),
                    None => refuse!("`{source}` is not a voltage source above this line"),
                }
            }
            ('e' | 'g', _, [plus, minus, gain]) if !passive_only => {
                Control::Linear(number(gain)?, [plus, minus].map(|node| self.node(instance.node(node))))
            }
            _ => refuse!(
                "only resistors, capacitors and series inductors can be imported, and sources that copy a capacitor's current; this is none of them"
            ),
        };
        let gives_current = is_a_current(card);
        self.sources.extend((!gives_current).then(|| (format!("{}{}", instance.path, card.name), self.elements.len())));
        self.elements.push(Element {
            kind: if gives_current { Kind::Current(control) } else { Kind::Voltage(control) },
            nodes,
            card,
        });
        Ok(())
    }

    fn formula(&mut self, text: &str, instance: &Instance<'a>, factor: f64) -> Result<Formula<'a>, Diagnostic> {
        let (expression, mut read) = (Expression::parse(text, self.dialect)?, Vec::new());
        for probe in expression.probes() {
            let Probe::Voltage(node) = probe else { refuse!("a value that reads a current cannot be imported") };
            read.push((probe.clone(), self.node(instance.node(node))));
        }
        Ok(Formula { expression, scope: instance.scope.clone(), read, factor })
    }

    /// A resistor, capacitor or inductor whose model and parasitics have been translated.
    fn add_passive(&mut self, card: &'a Card, instance: &Instance<'a>, nodes: [usize; 2]) -> Result<(), Diagnostic> {
        let letter = card.letter();
        let is_known = |(key, value): &&(String, String)| {
            ["r", "c", "l", "m", "scale", "ic", "noisy", "temp"].contains(&key.as_str())
                || (key == "rser" && value == "0")
        };
        if let (Some(model), _) = card.model_and_value(|_| false) {
            refuse!("the model `{model}` is not defined, or has parameters that cannot be imported");
        } else if let Some((key, _)) = card.assignments.iter().find(|assignment| !is_known(assignment)) {
            refuse!("`{key}=` cannot be imported");
        }
        self.notes
            .extend(card.get("ic").map(|_| format!("{}: a cell has no initial condition of its own", card.label())));
        let option = |key| card.get(key).map_or(Ok(1.0), |text| instance.scope.number(text));
        let count = instance.count * option("m")?;
        let factor = option("scale")? * if letter == 'c' { count } else { 1.0 / count };
        let formula = self.formula(card.model_and_value(|_| false).1.unwrap_or(""), instance, factor)?;
        let kind = match (letter, formula.read.is_empty()) {
            ('c', false) => Kind::Varying(formula),
            (_, false) => refuse!("only a capacitor may follow a voltage"),
            (_, true) => match (letter, formula.at(&[], 0, 0.0)?.value) {
                ('r', value) if value.is_normal() && value > 0.0 => Kind::Resistor(value),
                ('c', value) if value.is_normal() && value > 0.0 => Kind::Capacitor(value),
                ('l', value) if value.is_finite() && value >= 0.0 => Kind::Inductor(value),
                (_, value) => refuse!("the value must be positive, and is {value}"),
            },
        };
        self.elements.push(Element { kind, nodes, card });
        Ok(())
    }
}

fn is_a_current(card: &Card) -> bool {
    "gfi".contains(card.letter()) || (card.letter() == 'b' && card.get("i").is_some())
}

impl Element<'_> {
    /// Whether the value is a formula that reads voltages.
    pub(crate) fn reads_voltages(&self) -> bool {
        matches!(self.kind, Kind::Varying(_) | Kind::Current(Control::Behavioural(_)))
    }

    /// Whether the element's name, as the user wrote it, is `name` behind any first letter.
    pub(crate) fn is_named(&self, name: &str) -> bool {
        let written = self.card.line.text.split_whitespace().next().unwrap_or("");
        written.get(1..).is_some_and(|rest| rest.eq_ignore_ascii_case(name))
    }

    /// An error that names the element.
    pub(crate) fn refused(&self, why: impl std::fmt::Display) -> Diagnostic {
        self.card.error(format!("{}: {why}", self.card.label()))
    }

    /// The resistance, capacitance or inductance at some node voltages; 0 for a source that is none of them.
    pub(crate) fn value(&self, voltages: &[f64]) -> Result<f64, Diagnostic> {
        match &self.kind {
            Kind::Resistor(value) | Kind::Capacitor(value) | Kind::Inductor(value) => Ok(*value),
            Kind::Varying(formula) => {
                formula.capacitance(voltages, self.nodes).map_err(|error| self.refused(error.message()))
            }
            Kind::Current(Control::Behavioural(formula)) => {
                formula.resistance(voltages, self.nodes).map_err(|error| self.refused(error.message()))
            }
            Kind::Voltage(_) | Kind::Current(_) => Ok(0.0),
        }
    }
}
