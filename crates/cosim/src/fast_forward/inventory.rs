//! What in a deck has a state or a waveform, and so must be carried over a jump.

use super::stretch::reads_time;
use crate::deck::Deck;
use crate::signals::Signal;
use crate::sources::{has_waveform, instance_name};
use scspice_common::{Diagnostic, refuse};
use scspice_ngspice::{Alteration, DrivenSource, Repeat, Waveform};
use scspice_spice::hierarchy::{Hierarchy, Instance};
use scspice_spice::{Card, Dialect};

/// A source belongs to the switching pattern if its period is no longer than this, in s, ...
const LONGEST_PERIOD: f64 = 0.05;
/// ... if the run holds this many of it, ...
const MIN_PERIODS: f64 = 200.0;
/// ... and if it holds no more than this many of the fastest source's periods, or of the deck's steps.
const MAX_PERIOD_RATIO: f64 = 2500.0;
const MAX_STEPS_PER_PERIOD: f64 = 2e5;
/// A slow sine is followed with at least this many jumps in each period.
const JUMPS_PER_PERIOD: f64 = 12.0;
/// The code models that keep nothing from one time point to the next.
const STATELESS_MODELS: [&str; 12] =
    ["gain", "summer", "mult", "divide", "limit", "climit", "ilimit", "pwl", "aswitch", "pswitch", "sidiode", "zener"];

/// A capacitor's voltage or an inductor's current.
pub struct State {
    /// The element's name in ngspice.
    pub element: String,
    pub card: Card,
    pub signal: Signal,
    /// Whether its start can be set. That of an element whose value follows the circuit cannot.
    pub is_settable: bool,
    /// The inductance in H; 0 for a capacitor.
    pub inductance: f64,
}

struct Source {
    name: String,
    waveform: Waveform,
    /// Whether it belongs to the switching pattern.
    is_fast: bool,
}

#[derive(Default)]
pub struct Inventory {
    pub states: Vec<State>,
    sources: Vec<Source>,
    /// The times at which a comparison or a table of the time turns, in order.
    instants: Vec<f64>,
    /// The period in s of the pattern that the fast sources make, if there are any.
    pub period: Option<f64>,
    pub shortest_period: Option<f64>,
}

impl Inventory {
    /// Fails on a part whose state cannot be carried.
    pub fn of(deck: &Deck) -> Result<Self, Diagnostic> {
        let Some(stop) = deck.timing.stop else { refuse!("only a transient can be fast-forwarded") };
        if deck.watches.is_incomplete {
            refuse!("{} has too many comparisons to be fast-forwarded", deck.name);
        }
        let (hierarchy, mut inventory) = (Hierarchy::new(&deck.cards, Dialect::Ngspice)?, Self::default());
        hierarchy.walk(
            &hierarchy.top(),
            &mut |card, instance| match inventory.add(card, instance, &hierarchy, deck) {
                Ok(()) => Ok(true),
                Err(why) => Err(card.error(format!("{}: {why}, so the run cannot be fast-forwarded", card.label()))),
            },
        )?;
        inventory.instants.clone_from(&deck.watches.instants);
        let periods = Vec::from_iter(inventory.sources.iter().filter_map(|source| source.waveform.period()));
        let shortest = periods.iter().copied().fold(f64::MAX, f64::min);
        let longest = LONGEST_PERIOD.min(stop / MIN_PERIODS).min(MAX_PERIOD_RATIO * shortest);
        let is_fast = |period: &f64| *period <= longest.min(MAX_STEPS_PER_PERIOD * deck.timing.largest_step);
        for source in &mut inventory.sources {
            source.is_fast = source.waveform.period().is_some_and(|period| is_fast(&period));
        }
        inventory.period = periods.into_iter().filter(is_fast).reduce(f64::max);
        inventory.shortest_period = inventory.period.map(|_| shortest);
        Ok(inventory)
    }

    fn add(
        &mut self,
        card: &Card,
        instance: &Instance,
        hierarchy: &Hierarchy,
        deck: &Deck,
    ) -> Result<(), &'static str> {
        let (element, words) = (instance_name(card, instance), card.bare_words());
        let voltage = |k: usize| Signal::voltage(&instance.node(&words[k]), &instance.node(&words[k + 1]));
        let current = |name: &str| Signal::current(&format!("{}{name}", instance.path));
        let model = |k: usize| hierarchy.model(words.get(k)?, instance.definition)?.model();
        if "clsw".contains(card.letter()) && !Alteration::takes_name(&element) {
            return Err("its name has other signs than letters, digits and `_`");
        }
        match card.letter() {
            letter @ ('c' | 'l') if words.len() >= 2 => {
                let value = card.model_and_value(|_| false).1.and_then(|text| instance.scope.number(text).ok());
                let text = Vec::from_iter(card.text.split_whitespace().skip(3)).join(" ").to_lowercase();
                let is_settable =
                    !(["v(", "i(", "temper"].iter().any(|word| text.contains(word)) || reads_time(&card.text));
                let (signal, inductance) = match letter {
                    'c' => (voltage(0), 0.0),
                    _ if is_settable => (current(&card.name), value.unwrap_or(0.0)),
                    _ => return Err("its inductance follows the circuit, and is not given by `Flux=`"),
                };
                self.states.push(State { element, card: card.clone(), signal, is_settable, inductance });
            }
            's' | 'w' => {
                let model =
                    model(if card.letter() == 's' { 4 } else { 3 }).filter(|model| model.kind.ends_with("switch"));
                if model.is_some_and(|model| ["vh", "ih"].iter().any(|key| model.parameters.get(key).is_some())) {
                    return Err("the state of a PSpice switch with hysteresis cannot be carried over a jump");
                }
            }
            'v' | 'i' if has_waveform(card) => {
                let source = deck.sources.iter().find(|source| source.name == element);
                let waveform =
                    source.and_then(|source| source.waveform()).ok_or("its waveform is modulated or random")?;
                self.sources.push(Source { name: element, waveform: waveform.clone(), is_fast: false });
            }
            'a' if !model(words.len().saturating_sub(1))
                .is_some_and(|model| STATELESS_MODELS.contains(&&*model.kind)) =>
            {
                return Err("the state of this code model cannot be carried over a jump");
            }
            't' | 'o' | 'u' | 'y' | 'p' => {
                return Err("the state of a transmission line cannot be carried over a jump");
            }
            'n' => return Err("the state of a Verilog-A module cannot be carried over a jump"),
            _ => {}
        }
        Ok(())
    }

    /// The next time after `time` at which a slow source has a corner, or a fast one starts or ends.
    pub fn next_event(&self, time: f64) -> f64 {
        let of_source = |source: &Source| match &source.waveform {
            Waveform::Lines { repeat: Some(Repeat { start, end, .. }), .. } if source.is_fast && time >= *start => {
                Some(*end).filter(|&end| end > time)
            }
            waveform => waveform.next_corner(time * (1.0 + 8.0 * f64::EPSILON)),
        };
        let instant = self.instants.get(self.instants.partition_point(|&instant| instant <= time));
        self.sources.iter().filter_map(of_source).chain(instant.copied()).fold(f64::MAX, f64::min)
    }

    /// The longest jump in s that follows every slow sine.
    pub fn longest_jump(&self) -> f64 {
        let sines =
            self.sources.iter().filter(|source| !source.is_fast && matches!(source.waveform, Waveform::Sine { .. }));
        sines.filter_map(|sine| sine.waveform.period()).fold(f64::MAX, f64::min) / JUMPS_PER_PERIOD
    }

    /// The sources for a stretch that starts at `time`. Nothing new happens to them from `held_from` on.
    pub fn driven_sources(&self, time: f64, held_from: f64) -> Vec<DrivenSource> {
        let held_from = held_from * (1.0 - 64.0 * f64::EPSILON);
        // Late in a run, rounding would blur the edges. So the clocks are set back by whole patterns, all alike.
        let starts = self.sources.iter().filter_map(|source| source.repeat().map(|repeat| repeat.start));
        let all_started = starts.filter(|&start| start <= time).fold(0.0, f64::max);
        let set_back = self.period.map(|period| all_started + (time - all_started) % period);
        let driven = |source: &Source| {
            let mut driven =
                DrivenSource { name: source.name.clone(), offset: time, held_from, ..source.waveform.clone().into() };
            let is_running = match (&mut driven.waveform, source.repeat()) {
                (Waveform::Lines { repeat: Some(repeat), .. }, Some(_))
                    if (repeat.start..repeat.end).contains(&time) =>
                {
                    if repeat.end >= held_from {
                        repeat.end = f64::MAX;
                    }
                    let cycles = self.period.unwrap_or(0.0) / repeat.period;
                    if repeat.end == f64::MAX && (cycles - cycles.round()).abs() < 1e-12 {
                        driven.offset = set_back.unwrap_or(time);
                    }
                    true
                }
                (Waveform::Sine { delay, .. }, _) => source.is_fast && *delay <= time,
                _ => false,
            };
            DrivenSource { held_from: if is_running { f64::MAX } else { held_from }, ..driven }
        };
        self.sources.iter().map(driven).collect()
    }
}

impl Source {
    /// How it repeats, if it is a fast pulse.
    fn repeat(&self) -> Option<Repeat> {
        match self.waveform {
            Waveform::Lines { repeat, .. } if self.is_fast => repeat,
            _ => None,
        }
    }
}
