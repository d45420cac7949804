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
    pub starts_on: bool,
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
    /// Finds them, and adds to `cards` the sources that they need.
    pub fn add_to(cards: &mut Vec<Card>) -> Result<Self, Diagnostic> {
        let (watched, mut watches) = (with_watches(cards)?, Self::default());
        let (hierarchy, mut needed, mut nodes) =
            (Hierarchy::new(&watched, Dialect::Ngspice)?, HashSet::new(), Vec::new());
        hierarchy.walk(&hierarchy.top(), &mut |card, instance| {
            watches.signals.extend(switch(card, instance, &hierarchy));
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
    let (element, starts_on) = (instance_name(card, instance), rest[1..].iter().any(|word| word == "on"));
    Some(Watch {
        kind: WatchKind::Edge,
        signal,
        switch: Some(Switch { element, threshold, hysteresis: hysteresis.abs(), starts_on }),
    })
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
