//! A subcircuit expanded to numbered nodes and elements with values.

use crate::expression::{Expression, Probe};
use crate::hierarchy::{Hierarchy, Instance, Scope};
use crate::{Card, Dialect};
use scspice_cell::{Diagnostic, refuse};
use std::{collections::HashMap, rc::Rc};

/// The analyses are dense, so their time grows with the cube of this.
const MOST_ELEMENTS: usize = 3000;
const MOST_NODES: usize = 800;

/// What a source gives.
pub enum Control<'a> {
    /// A constant.
    Fixed(f64),
    /// A gain times the voltage between two nodes.
    Linear(f64, [usize; 2]),
    /// A gain times the current through an earlier element.
    Mirror(f64, usize),
    /// An expression, its parameters, and the node of each voltage it reads.
    Behavioural(Expression, Rc<Scope<'a>>, Vec<(Probe, usize)>),
}

/// What an element is.
pub enum Kind<'a> {
    /// In Ω.
    Resistor(f64),
    /// In F.
    Capacitor(f64),
    /// In H.
    Inductor(f64),
    /// A voltage source.
    Voltage(Control<'a>),
    /// A current source, flowing from the first node through it to the second.
    Current(Control<'a>),
}

/// An element between two nodes.
pub struct Element<'a> {
    /// What it is.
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
    pub(crate) dialect: Dialect,
    names: HashMap<String, usize>,
    /// The element of each voltage source.
    sources: HashMap<String, usize>,
}

impl<'a> Circuit<'a> {
    /// Expands a definition with its default parameters. With `passive_only`, any source but a short is refused.
    pub fn new(
        hierarchy: &Hierarchy<'a>,
        definition: usize,
        dialect: Dialect,
        passive_only: bool,
    ) -> Result<Self, Diagnostic> {
        let mut circuit = Self {
            elements: Vec::new(),
            pins: [0; 2],
            notes: Vec::new(),
            dialect,
            sources: HashMap::new(),
            names: HashMap::from([("0".into(), 0)]),
        };
        let root = hierarchy.alone(definition);
        for (k, pin) in hierarchy.definitions[definition].pins.iter().enumerate().take(2) {
            circuit.pins[k] = circuit.node(root.node(pin));
        }
        hierarchy.walk(&root, &mut |card, instance| {
            circuit
                .add(card, instance, passive_only)
                .map_err(|error| error.about(card.label()).at(card.line.place()))?;
            Ok(true)
        })?;
        Ok(circuit)
    }

    /// How many nodes there are, the ground too.
    pub fn nodes(&self) -> usize {
        self.names.len()
    }

    fn node(&mut self, name: String) -> usize {
        let next = self.names.len();
        *self.names.entry(name).or_insert(next)
    }

    fn add(&mut self, card: &'a Card, instance: &Instance<'a>, passive_only: bool) -> Result<(), Diagnostic> {
        if self.elements.len() > MOST_ELEMENTS || self.nodes() > MOST_NODES {
            refuse!("a subcircuit may have {MOST_ELEMENTS} elements and {MOST_NODES} nodes; this is past that limit");
        }
        let (words, letter) = (card.bare_words(), card.letter());
        match letter {
            _ if !card.is_balanced => refuse!("a bracket or quote is not closed"),
            'x' if card.get("m").is_some() => refuse!("a multiplier `m=` on a subcircuit cannot be imported"),
            '.' if card.name == ".if" => refuse!("a conditional netlist cannot be imported"),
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
            ('b', ..) if self.dialect == Dialect::Pspice => refuse!("in PSpice a B element is a GaAsFET"),
            (_, Some(text), _) if !passive_only => {
                let expression = Expression::parse(text, self.dialect)?;
                let mut read = Vec::new();
                for probe in expression.probes() {
                    let Probe::Voltage(node) = probe else {
                        refuse!("a source that reads a current cannot be evaluated")
                    };
                    read.push((probe.clone(), self.node(instance.node(node))));
                }
                Control::Behavioural(expression, instance.scope.clone(), read)
            }
            ('f', _, [source, gain]) if !passive_only => {
                match self.sources.get(&format!("{}{source}", instance.path)) {
                    Some(&element) => Control::Mirror(number(gain)?, element),
                    None => refuse!("`{source}` is not a voltage source above this line"),
                }
            }
            ('e' | 'g', _, [plus, minus, gain]) if !passive_only => {
                Control::Linear(number(gain)?, [plus, minus].map(|node| self.node(instance.node(node))))
            }
            _ => refuse!("only resistors, capacitors and series inductors can be imported, and this is none of them"),
        };
        let gives_current = letter == 'g' || letter == 'f' || (letter == 'b' && card.get("i").is_some());
        self.sources.extend((!gives_current).then(|| (format!("{}{}", instance.path, card.name), self.elements.len())));
        self.elements.push(Element {
            kind: if gives_current { Kind::Current(control) } else { Kind::Voltage(control) },
            nodes,
            card,
        });
        Ok(())
    }

    /// A resistor, capacitor or inductor, with the parasitics that LTspice writes on its line.
    fn add_passive(
        &mut self,
        card: &'a Card,
        instance: &Instance<'a>,
        [mut from, to]: [usize; 2],
    ) -> Result<(), Diagnostic> {
        let letter = card.letter();
        let known = [
            "r", "c", "l", "m", "rser", "lser", "rpar", "cpar", "ic", "tc", "tc1", "tc2", "tol", "pwr", "irms", "ipk",
            "v", "mfg", "pn", "type",
        ];
        if let Some((key, _)) = card.assignments.iter().find(|(key, _)| !known.contains(&key.as_str())) {
            refuse!("`{key}=` cannot be imported; only constant, linear values can");
        }
        if card.words.len() > 3 || card.assignments.iter().any(|(key, _)| key == "ic" || key.starts_with("tc")) {
            self.notes.push(format!(
                "{}: only the value is kept, not a model, temperature coefficient or initial condition",
                card.label()
            ));
        }
        let option = |key| card.get(key).map(|text| instance.scope.number(text)).transpose();
        let (value, count) = (instance.scope.number(card.value().unwrap_or(""))?, option("m")?.unwrap_or(1.0));
        let hidden = (letter == 'l' && self.dialect == Dialect::Ltspice).then_some(1e-3);
        let parasitics = [option("rser")?.or(hidden), option("lser")?, option("rpar")?, option("cpar")?];
        if value < 0.0
            || (value == 0.0 && letter != 'l')
            || count <= 0.0
            || parasitics.iter().flatten().any(|&x| x < 0.0)
        {
            refuse!("the value must be positive, and is {value}");
        }
        let [rser, lser, rpar, cpar] = parasitics.map(|x| x.filter(|&x| x > 0.0));
        let across = [rpar.map(|r| Kind::Resistor(r / count)), cpar.map(|c| Kind::Capacitor(c * count))];
        self.elements.extend(across.into_iter().flatten().map(|kind| Element { kind, nodes: [from, to], card }));
        for kind in
            [rser.map(|r| Kind::Resistor(r / count)), lser.map(|l| Kind::Inductor(l / count))].into_iter().flatten()
        {
            let inner = self.node(format!("inner {}", self.nodes()));
            self.elements.push(Element { kind, nodes: [std::mem::replace(&mut from, inner), inner], card });
        }
        let kind = match letter {
            'r' => Kind::Resistor(value / count),
            'c' => Kind::Capacitor(value * count),
            _ => Kind::Inductor(value / count),
        };
        self.elements.push(Element { kind, nodes: [from, to], card });
        Ok(())
    }
}
