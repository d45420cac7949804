//! Nodes that show how near a deck's comparisons are to turning.
//!
//! ngspice does not shorten its step for a comparison in a behavioural source, so an edge comes up to a whole step
//! late. A watch is a source that drives nothing, and whose voltage passes 0 at the edge. Whoever runs the deck can see
//! that coming.

use crate::expression::{Expression, Item, Probe, applied};
use crate::hierarchy::{Hierarchy, is_ground};
use crate::signature::Signature;
use crate::translate::HOLDING_SOURCE_PREFIX;
use crate::words::unbraced;
use crate::write::number;
use crate::{Card, Dialect};
use scspice_common::Diagnostic;
use std::collections::{HashMap, HashSet};
use std::f64::consts::TAU;

/// A watch's voltage is its quantity times this. So small a voltage is always within ngspice's tolerance, and costs no
/// iterations.
pub const WATCH_SCALE: f64 = 1e-12;
/// An expression that is longer, with its functions written out, is not watched.
const MAX_LENGTH: usize = 10_000;
/// How many calls of the deck's functions are written out in one expression.
const MAX_CALLS: usize = 64;

/// What a watch shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum WatchKind {
    /// A difference at whose zero a value jumps.
    Edge,
    /// A difference at whose zero a slope jumps, as in a table, or at which a smooth step or pulse sets in.
    Kink,
    /// The same, for a function of the circuit's voltages or currents. Only a run that jumps needs to see it coming.
    Bend,
    /// How many cycles a periodic function has run through.
    Phase,
}

impl WatchKind {
    /// What the names of such nodes start with.
    pub fn prefix(self) -> &'static str {
        match self {
            Self::Edge => "scspice_edge",
            Self::Kink => "scspice_kink",
            Self::Bend => "scspice_bend",
            Self::Phase => "scspice_phase",
        }
    }

    /// The kind of watch that a card is, if it is one.
    pub fn of(card: &Card) -> Option<Self> {
        let node = card.name.strip_prefix('b')?;
        [Self::Edge, Self::Kink, Self::Bend, Self::Phase].into_iter().find(|kind| node.starts_with(kind.prefix()))
    }
}

/// Cards in ngspice's dialect, with its watches after each element.
pub fn with_watches(cards: &[Card], has_bends: bool) -> Result<Vec<Card>, Diagnostic> {
    let hierarchy = Hierarchy::new(cards, Dialect::Ngspice)?;
    let functions = cards.iter().filter(|card| card.name == ".func").filter_map(Signature::of_function);
    let functions = functions.map(|(function, body)| (function.name, (function.arguments, body))).collect();
    let (mut watches, mut count) = (HashMap::new(), 0);
    for definition in &hierarchy.definitions {
        let mut seen = HashSet::new();
        for &card in definition.cards.iter().filter(|card| !card.name.starts_with(HOLDING_SOURCE_PREFIX)) {
            let mut finder = Finder { functions: &functions, calls: 0, found: Vec::new() };
            if let Some(text) = card.behaviour().or(card.get("r").filter(|_| card.letter() == 'r')) {
                finder.term(text, &[]);
            }
            if let Some((input, levels)) = table_of(card)
                && let Some(input) = finder.term(input, &[])
            {
                finder.found.extend(
                    levels.iter().map(|level| (WatchKind::Bend, format!("{}-({})", input.text, unbraced(level)))),
                );
            }
            for (kind, quantity) in finder.found {
                let reads_circuit = quantity.contains("V(") || quantity.contains("I(");
                // A `min` or a `max` of the circuit is mostly a control loop's limit, which it may near for ever.
                let is_foreseeable = kind != WatchKind::Kink || !reads_circuit;
                let kind = if kind == WatchKind::Bend && !reads_circuit { WatchKind::Kink } else { kind };
                if is_foreseeable && (has_bends || kind != WatchKind::Bend) && seen.insert((kind, quantity.clone())) {
                    count += 1;
                    let node = format!("{}{count}", kind.prefix());
                    let watch = card.with_text(format!("B{node} {node} 0 V={WATCH_SCALE:e}*({quantity})"));
                    watches.entry(std::ptr::from_ref(card)).or_insert_with(Vec::new).push(watch);
                }
            }
        }
    }
    let with_its_watches =
        |card: &Card| [card.clone()].into_iter().chain(watches.remove(&std::ptr::from_ref(card)).into_iter().flatten());
    Ok(cards.iter().flat_map(with_its_watches).collect())
}

/// The input of `E… TABLE {input} = (x, y) …`, and each x.
fn table_of(card: &Card) -> Option<(&str, Vec<String>)> {
    let lower = card.text.to_ascii_lowercase();
    let rest = &card.text[lower.find(" table").filter(|_| "eg".contains(card.letter()))?..];
    let (input, points) = rest.split_once('{')?.1.split_once('}')?;
    Some((input, card.split_list(points.trim_start_matches([' ', '='])).into_iter().step_by(2).collect()))
}

fn voltage(node: &str) -> String {
    if is_ground(node) { "0".into() } else { format!("V({node})") }
}

/// Part of an expression.
#[derive(Clone)]
struct Term {
    text: String,
    /// Whether it reads the time, a voltage or a current.
    varies: bool,
}

/// Goes through expressions, and keeps what is to be watched.
struct Finder<'a> {
    /// The deck's functions by name, each with its arguments and its body.
    functions: &'a HashMap<String, (Vec<String>, &'a str)>,
    calls: usize,
    found: Vec<(WatchKind, String)>,
}

impl Finder<'_> {
    /// An expression with the deck's functions written out. `locals` are the arguments, if it is a function's body.
    fn term(&mut self, text: &str, locals: &[(&String, &Term)]) -> Option<Term> {
        let mut stack: Vec<Term> = Vec::new();
        for item in Expression::parse(text, Dialect::Ngspice).ok()?.items {
            let term = match item {
                Item::Number(literal) => Term { text: number(literal.value), varies: false },
                Item::Name(name) => match locals.iter().find(|(local, _)| **local == name) {
                    Some(&(_, argument)) => argument.clone(),
                    None => Term { varies: name == "time", text: name },
                },
                Item::Probe(Probe::Voltage(node)) => Term { text: voltage(&node), varies: true },
                Item::Probe(Probe::Current(source)) => Term { text: format!("I({source})"), varies: true },
                Item::Apply(name, count) => {
                    let arguments = stack.split_off(stack.len().saturating_sub(count));
                    self.operation(&name, &arguments)?
                }
            };
            stack.push(Some(term).filter(|term| term.text.len() <= MAX_LENGTH)?);
        }
        stack.pop()
    }

    fn operation(&mut self, name: &str, arguments: &[Term]) -> Option<Term> {
        if let Some((names, body)) = self.functions.get(name) {
            self.calls += 1;
            return if self.calls > MAX_CALLS {
                None
            } else {
                self.term(body, &Vec::from_iter(names.iter().zip(arguments)))
            };
        }
        let texts = Vec::from_iter(arguments.iter().map(|term| term.text.as_str()));
        let varies = arguments.iter().any(|term| term.varies);
        if varies {
            self.found.extend(watches_of(name, &texts));
        }
        Some(Term { text: applied(name, &texts), varies })
    }
}

/// What shows where an operation is not smooth, or how fast it repeats.
fn watches_of(name: &str, arguments: &[&str]) -> Vec<(WatchKind, String)> {
    use WatchKind::{Bend, Edge, Kink, Phase};
    match (name, arguments) {
        ("<" | ">" | "<=" | ">=", [a, b]) => vec![(Edge, format!("{a}-{b}"))],
        ("u" | "sgn", [x]) => vec![(Edge, (*x).to_owned())],
        // A translated table has the terms min(max(x, low), high) − low.
        ("-", [clamp, low]) => {
            let parts = clamp
                .strip_prefix("min(max(")
                .and_then(|rest| rest.strip_suffix(')')?.rsplit_once(&format!(",{low}),")));
            parts.map_or(Vec::new(), |(x, high)| vec![(Bend, format!("{x}-{low}")), (Bend, format!("{x}-{high}"))])
        }
        ("tanh" | "atan", [x]) => ["-3", "+3"].map(|shoulder| (Bend, format!("{x}{shoulder}"))).into(),
        ("exp", [x]) => ["+8", "+1"].map(|flank| (Bend, format!("{x}{flank}"))).into(),
        ("min" | "max", [a, b]) => vec![(Kink, format!("{a}-{b}"))],
        ("abs" | "uramp", [x]) => vec![(Kink, (*x).to_owned())],
        ("pwl", [x, points @ ..]) => points.iter().step_by(2).map(|at| (Bend, format!("{x}-{at}"))).collect(),
        ("sin" | "cos" | "tan", [x]) => vec![(Phase, format!("{x}/{TAU}"))],
        ("floor" | "ceil", [x]) => vec![(Phase, (*x).to_owned()), (Edge, zero_at_whole_numbers(x))],
        ("nint", [x]) => vec![(Phase, (*x).to_owned()), (Edge, zero_at_whole_numbers(&format!("({x}+0.5)")))],
        _ => Vec::new(),
    }
}

/// A triangle wave that passes 0 wherever x is a whole number: |y − floor(y) − 1/2| − 1/4, with y = x/2 + 1/4.
fn zero_at_whole_numbers(x: &str) -> String {
    format!("abs({x}/2-0.25-floor({x}/2+0.25))-0.25")
}
