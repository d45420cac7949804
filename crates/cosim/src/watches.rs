//! A deck's switches and comparisons, and when they turn.

use crate::signals::{Location, Signal};
use crate::sources::instance_name;
use scspice_common::Diagnostic;
use scspice_ngspice::{Threshold, Waveform};
use scspice_spice::expression::{Dual, Environment, Expression};
use scspice_spice::hierarchy::{Hierarchy, Instance};
use scspice_spice::watch::{WatchKind, with_watches};
use scspice_spice::{Card, Dialect, Scope};
use std::collections::HashSet;

/// More watching sources would slow ngspice by more than they save, so such a deck is resolved by shorter steps alone.
const MAX_WATCHES: usize = 200;
/// ngspice shortens its steps until a switch's control is this near its threshold, in V or A.
const SWITCH_APPROACH: [f64; 2] = [0.05, 5e-5];
const SHADOW: &str = "scspice_shadow_";
/// A switch's shadow has this current through it and this resistor across it. Its voltage is too small to cost iterations.
const SHADOW_CURRENT: f64 = 1e-18;
const SHADOW_SHUNT: f64 = 1e9;
/// A comparison of the time gets a time point this share before it turns, and another after.
const AROUND_AN_INSTANT: f64 = 1e-9;

/// A signal that shows how near the circuit is to an edge, or how fast it repeats.
pub struct Watch {
    pub kind: WatchKind,
    pub signal: Signal,
    /// The switch that it controls, if it is no node of its own.
    pub switch: Option<Switch>,
}

pub struct Switch {
    /// Its name in ngspice.
    pub element: String,
    pub threshold: f64,
    pub hysteresis: f64,
    /// The name of its shadow and the voltage across that, if the deck has shadows.
    pub shadow: (String, Signal),
    /// What that voltage is when it is on, and when it is off.
    shadow_voltages: [f64; 2],
}

#[derive(Default)]
pub struct Watches {
    pub signals: Vec<Watch>,
    /// The times in s, in order, at which a comparison or a table of the time alone turns.
    pub instants: Vec<f64>,
    /// Whether comparisons were left out for their number.
    pub is_incomplete: bool,
}

impl Watch {
    /// Where it turns, given where its signal is in the rows.
    pub fn threshold(&self, location: Location) -> Threshold {
        let (level, hysteresis) =
            self.switch.as_ref().map_or((0.0, 0.0), |switch| (switch.threshold, switch.hysteresis));
        Threshold {
            columns: location.0.map(|position| position.map(|k| 1 + k)),
            on_above: level + hysteresis,
            off_below: level - hysteresis,
            approached_to: if self.switch.is_some() {
                SWITCH_APPROACH[usize::from(self.signal.is_current)]
            } else {
                0.0
            },
        }
    }
}

impl Watches {
    /// Finds them, and adds to `cards` the sources that they need. A run that `jumps` needs more.
    pub fn add_to(cards: &mut Vec<Card>, jumps: bool) -> Result<Self, Diagnostic> {
        if jumps {
            *cards = cards.iter().flat_map(with_shadow).collect();
        }
        let (watched, mut watches) = (with_watches(cards, jumps)?, Self::default());
        let (hierarchy, mut needed, mut nodes) =
            (Hierarchy::new(&watched, Dialect::Ngspice)?, HashSet::new(), Vec::new());
        hierarchy.walk(&hierarchy.top(), &mut |card, instance| {
            watches.signals.extend(switch(card, instance, &hierarchy).filter(|_| !is_a_shadow(card)));
            let Some(kind) = WatchKind::of(card) else { return Ok(true) };
            match zero_in_time(card, &instance.scope).filter(|_| kind != WatchKind::Phase) {
                Some(time) if kind == WatchKind::Kink => watches.instants.push(time),
                Some(time) => {
                    watches.instants.extend([1.0 - AROUND_AN_INSTANT, 1.0 + AROUND_AN_INSTANT].map(|side| side * time))
                }
                None => {
                    needed.insert(card.name.clone());
                    nodes.push(Watch {
                        kind,
                        signal: Signal::voltage(&instance.node(&card.words[0]), "0"),
                        switch: None,
                    });
                }
            }
            Ok(true)
        })?;
        watches.instants.retain(|&time| time > 0.0 && time.is_finite());
        watches.instants.sort_by(f64::total_cmp);
        watches.instants.dedup_by(|later, earlier| *later - *earlier < 0.1 * AROUND_AN_INSTANT * *earlier);
        watches.is_incomplete = nodes.len() > MAX_WATCHES;
        if !watches.is_incomplete {
            *cards = watched
                .iter()
                .filter(|card| WatchKind::of(card).is_none() || needed.contains(&card.name))
                .cloned()
                .collect();
            watches.signals.extend(nodes);
        }
        Ok(watches)
    }

    /// A waveform with a corner at each of the instants.
    pub fn corners(&self) -> Waveform {
        Waveform::Lines { points: self.instants.iter().map(|&time| [time, 0.0]).collect(), repeat: None }
    }
}

fn switch(card: &Card, instance: &Instance, hierarchy: &Hierarchy) -> Option<Watch> {
    let words = card.bare_words();
    let (signal, rest, keys) = match (card.letter(), &words[..]) {
        ('s', [_, _, plus, minus, rest @ ..]) => {
            (Signal::voltage(&instance.node(plus), &instance.node(minus)), rest, ["vt", "vh"])
        }
        ('w', [_, _, source, rest @ ..]) => {
            (Signal::current(&format!("{}{source}", instance.path)), rest, ["it", "ih"])
        }
        _ => return None,
    };
    let model =
        hierarchy.model(rest.first()?, instance.definition)?.model().filter(|model| model.kind.ends_with("sw"))?;
    let value = |key| model.parameters.get(key).and_then(|text| instance.scope.number(text).ok());
    let [threshold, hysteresis] = keys.map(|key| value(key).unwrap_or(0.0));
    let shadow = card.with_text(shadow_name(card));
    let resistances = [value("ron").unwrap_or(1.0), value("roff").unwrap_or(1e12)];
    let switch = Switch {
        element: instance_name(card, instance),
        threshold,
        hysteresis: hysteresis.abs(),
        shadow: (instance_name(&shadow, instance), Signal::voltage(&instance.node(&shadow.name), "0")),
        shadow_voltages: resistances.map(|resistance| SHADOW_CURRENT / (1.0 / resistance + 1.0 / SHADOW_SHUNT)),
    };
    Some(Watch { kind: WatchKind::Edge, signal, switch: Some(switch) })
}

fn shadow_name(switch: &Card) -> String {
    format!("{}{SHADOW}{}", switch.letter(), switch.name)
}

/// Whether a card is part of a switch's shadow.
pub fn is_a_shadow(card: &Card) -> bool {
    card.name.contains(SHADOW)
}

/// A card and, if it is a switch, a second one under the same control that shows its state.
///
/// The control alone does not show it: a switch that turns may take its control back within the same time step.
fn with_shadow(card: &Card) -> Vec<Card> {
    let (Some(rest), true) = (card.words.get(2..), "sw".contains(card.letter())) else { return vec![card.clone()] };
    let name = shadow_name(card);
    let lines = [
        format!("{name} {name} 0 {}", rest.join(" ")),
        format!("I{name} 0 {name} {SHADOW_CURRENT:e}"),
        format!("R{name} {name} 0 {SHADOW_SHUNT:e}"),
    ];
    [card.clone()].into_iter().chain(lines.map(|line| card.with_text(line))).collect()
}

impl Switch {
    /// Whether it is on, given the voltage across its shadow.
    pub fn is_on(&self, voltage: f64) -> bool {
        let [on, off] = self.shadow_voltages.map(|level| (voltage / level).ln().abs());
        on < off
    }
}

/// The time at which a watch passes 0, if it is a straight line in time.
fn zero_in_time(watch: &Card, scope: &Scope) -> Option<f64> {
    let expression = Expression::parse(watch.behaviour()?, Dialect::Ngspice).ok()?;
    let at = |time| expression.evaluate(&AtTime { scope, time }).ok();
    let (start, much_later) = (at(0.0)?, at(1e9)?);
    let is_straight =
        !expression.applies(|name| !["+", "-", "*", "/"].contains(&name)) && start.slope == much_later.slope;
    is_straight.then(|| -start.value / start.slope)
}

struct AtTime<'a> {
    scope: &'a Scope<'a>,
    time: f64,
}

impl Environment for AtTime<'_> {
    fn name(&self, name: &str) -> Result<Dual, Diagnostic> {
        if name == "time" { Ok(Dual { value: self.time, slope: 1.0 }) } else { self.scope.name(name) }
    }

    fn call(&self, name: &str, arguments: &[Dual]) -> Option<Result<Dual, Diagnostic>> {
        self.scope.call(name, arguments)
    }
}
