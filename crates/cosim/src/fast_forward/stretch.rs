//! One run of ngspice, from any point of the whole run on.

use super::channels::Channels;
use super::inventory::Inventory;
use super::periods::{Averager, Clock, CycleFinder, Period};
use crate::attempt::{Allowance, Stop};
use crate::setup::{MIRROR, Setup};
use crate::signals::{Location, Vectors};
use crate::sources::has_waveform;
use crate::watches::Watch;
use crate::{transient, warnings};
use scspice_common::{Error, Note};
use scspice_network::solver::{Coupling, InitialState};
use scspice_ngspice::{Alteration, DrivenSource, Event, Job, NgspiceRun, Threshold};
use scspice_spice::Card;
use scspice_spice::write::number;

/// Cycles are taken for switching if the run would hold this many of them.
const MIN_CYCLES: f64 = 500.0;

/// The whole state of the circuit at one instant.
#[derive(Clone)]
pub struct Snapshot {
    /// The time, in s.
    pub time: f64,
    /// Each cell, at its current of that instant.
    pub cells: Vec<Coupling>,
    /// The value of each of the inventory's states; none at the deck's own start.
    pub states: Option<Vec<f64>>,
    /// For each of the deck's watches, whether it is on.
    pub are_on: Vec<bool>,
    /// The voltage of each node, which gives Newton's method and the semiconductors' capacitances their start.
    pub nodes: Vec<(String, f64)>,
    pub clock: Clock,
}

/// What the stretches of one pass have in common.
pub struct Bench<'a> {
    pub setup: &'a Setup<'a>,
    pub inventory: &'a Inventory,
    pub channels: std::rc::Rc<Channels>,
    allowance: &'a Allowance,
    job: Job,
    /// Where each of the deck's watches is in the rows, and where it turns.
    pub watches: Vec<(Location, Threshold)>,
    /// Where the voltage across each switch's shadow is, by watch.
    shadows: Vec<Option<Location>>,
    /// The state whose current shows the cycles of a free-running circuit.
    pub main_inductor: Option<usize>,
    /// The time in s, and the time points, that all stretches have run.
    pub simulated_time: f64,
    pub points: u64,
    /// Σ h and Σ h² over the steps h, in s, of the switching and of the rest.
    step_sums: [[f64; 2]; 2],
    pub version: String,
    pub missing_vectors: Vec<String>,
    pub warning: Option<Note>,
}

impl<'a> Bench<'a> {
    pub fn new(setup: &'a Setup, inventory: &'a Inventory, allowance: &'a Allowance) -> Self {
        let mut vectors = Vectors::default();
        let channels = Channels::new(setup, inventory, &mut vectors).into();
        let locations = setup.deck.watches.signals.iter().map(|watch| (vectors.add(&watch.signal), watch));
        let watches = locations.map(|(location, watch)| (location, watch.threshold(location))).collect();
        let switches = setup.deck.watches.signals.iter().map(|watch| watch.switch.as_ref());
        let shadows = switches.map(|switch| Some(vectors.add(&switch?.shadow.1))).collect();
        let inductors = inventory.states.iter().enumerate().filter(|(_, state)| state.inductance > 0.0);
        Self {
            job: Job { has_whole_rows: true, ..setup.job_with(vectors).0 },
            main_inductor: inductors.max_by(|a, b| a.1.inductance.total_cmp(&b.1.inductance)).map(|(k, _)| k),
            simulated_time: 0.0,
            points: 0,
            step_sums: [[0.0; 2]; 2],
            version: String::new(),
            missing_vectors: Vec::new(),
            warning: None,
            setup,
            inventory,
            channels,
            allowance,
            watches,
            shadows,
        }
    }

    pub fn stop_time(&self) -> f64 {
        self.setup.deck.timing.stop.unwrap_or(0.0)
    }

    /// The length in s of the step that a random instant of the switching lies in.
    pub fn mean_step(&self) -> f64 {
        let [idle, switching] = self.step_sums;
        let [length, squares] = if switching[0] > 0.0 { switching } else { idle };
        squares / length
    }

    /// The deck's own start.
    pub fn start(&self) -> Result<Snapshot, Error> {
        let signal = match self.main_inductor {
            Some(k) => self.channels.state_channels()[k].signal,
            None => self.channels.current_channel(0).signal,
        };
        let free = || Clock::Free(CycleFinder::new(signal, self.stop_time() / MIN_CYCLES));
        Ok(Snapshot {
            time: 0.0,
            cells: self.job.cells.iter().map(|cell| cell.coupling()).collect::<Result<_, _>>()?,
            states: None,
            are_on: Vec::new(),
            nodes: Vec::new(),
            clock: self.inventory.period.map_or_else(free, Clock::Fixed),
        })
    }

    /// The job that goes on from a snapshot for `length` s. Nothing new happens to its sources from `held_from` on.
    fn job(&self, from: &Snapshot, length: f64, held_from: f64) -> Job {
        let mut job = Job { stop_time: Some(length), ..self.job.clone() };
        job.driven = self.inventory.driven_sources(from.time, held_from);
        let instants = DrivenSource { offset: from.time, held_from, ..self.setup.deck.watches.corners().into() };
        job.breakpoints.corners_of = job.driven.iter().cloned().chain([instants]).collect();
        job.deck = self.lines(from, length, held_from);
        let Some(states) = &from.states else { return job };
        let mut alter = |element: &str, parameter: &str, value: f64| {
            job.alterations.push(Alteration { element: element.into(), parameter: parameter.into(), value });
        };
        for (state, &value) in self.inventory.states.iter().zip(states).filter(|(state, _)| state.is_settable) {
            alter(&state.element, "ic", value);
        }
        for (watch, &is_on) in self.setup.deck.watches.signals.iter().zip(&from.are_on) {
            if let Some(switch) = &watch.switch {
                for element in [&switch.element, &switch.shadow.0] {
                    alter(element, if is_on { "on" } else { "off" }, 1.0);
                }
            }
        }
        for ((live, cell), instance) in job.cells.iter_mut().zip(&from.cells).zip(&self.setup.deck.cells) {
            let solver = cell.solver();
            live.start = InitialState { voltage: solver.voltage_behind_inductance(), ..live.start };
            live.resumes_from = Some(solver.save());
            if solver.inductance() > 0.0 {
                alter(&format!("l.{}.ls", instance.path), "ic", solver.current());
            }
        }
        job
    }

    fn lines(&self, from: &Snapshot, length: f64, held_from: f64) -> Vec<String> {
        let (deck, is_resumed) = (self.setup.deck, from.states.is_some());
        let (Some(any_card), Some((title, lines))) = (&deck.analysis, self.job.deck.split_first()) else {
            return Vec::new();
        };
        let mut rewritten = vec![title.clone()];
        for card in lines.iter().map(|line| any_card.with_text(line)) {
            match card.name.as_str() {
                ".ic" | ".nodeset" if is_resumed => {}
                ".tran" => {
                    let (step, uic) =
                        (self.setup.settings.largest_step, if is_resumed || deck.timing.is_uic { " uic" } else { "" });
                    rewritten.push(format!(".tran {:e} {length:e} 0 {step:e}{uic}", step.min(deck.timing.step)));
                    // The trapezoidal rule rings at a diode that conducts, which makes a mean current wander.
                    if !self.job.deck.iter().any(|line| line.to_lowercase().replace(' ', "").contains("method=")) {
                        rewritten.push(".options method=gear".into());
                    }
                    rewritten.extend(from.nodes.iter().map(|(node, voltage)| format!(".ic v({node})={voltage:e}")));
                }
                // A clock sets the steps, so the live cell needs no capacitor to show itself to the step control.
                _ if self.inventory.period.is_some() && card.text.contains(MIRROR) => {}
                "vscspice_start" => rewritten.push(card.text),
                _ if has_waveform(&card) => rewritten.push(as_external(&card)),
                _ if is_resumed && ("begrc".contains(card.letter()) || card.name == ".func") => {
                    rewritten.push(with_time_from(&card.text, from.time, held_from));
                }
                _ => rewritten.push(card.text),
            }
        }
        rewritten
    }
}

fn as_external(source: &Card) -> String {
    let multiplier = source.get("m").map_or(String::new(), |count| format!(" m={count}"));
    format!("{} {} {} external{multiplier}", source.label(), source.words[0], source.words[1])
}

/// The positions at which a statement reads the time.
fn times_in(text: &str) -> Vec<usize> {
    let (lower, is_of_a_name) = (text.to_ascii_lowercase(), |c: char| c.is_alphanumeric() || "_.".contains(c));
    let first_value = lower.find(['=', '{']).unwrap_or(lower.len());
    let is_the_time = |&at: &usize| {
        let (before, after) = (&lower[..at], &lower[at + "time".len()..]);
        let is_a_node = before.strip_suffix("v(").is_some_and(|rest| !rest.ends_with(is_of_a_name));
        at > first_value && !before.ends_with(is_of_a_name) && !after.starts_with(is_of_a_name) && !is_a_node
    };
    lower.match_indices("time").map(|(at, _)| at).filter(is_the_time).collect()
}

pub fn reads_time(text: &str) -> bool {
    !times_in(text).is_empty()
}

/// A statement for a run whose time counts from `start` s. Its time stops at `held_from`, unless it makes a clock of it.
fn with_time_from(text: &str, start: f64, held_from: f64) -> String {
    let is_a_clock =
        ["sin(", "cos(", "tan(", "floor(", "ceil(", "nint("].iter().any(|name| text.to_lowercase().contains(name));
    let time = if held_from == f64::MAX || is_a_clock {
        format!("(time+{})", exactly(start))
    } else {
        format!("min(time+{},{})", exactly(start), exactly(held_from))
    };
    let mut shifted = text.to_owned();
    for at in times_in(text).into_iter().rev() {
        shifted.replace_range(at..at + "time".len(), &time);
    }
    shifted
}

/// A number with every digit, as the sum of two, since ngspice keeps only eleven of a number in an expression.
fn exactly(value: f64) -> String {
    let rounded: f64 = format!("{value:.8e}").parse().unwrap_or(value);
    format!("{rounded:e}+({})", number(value - rounded))
}

/// A stretch while it runs.
pub struct Stretch<'a> {
    ngspice: NgspiceRun,
    averager: Averager<'a>,
    /// When it began, in s of the whole run.
    pub start: f64,
    /// The latest of ngspice's rows.
    row: Vec<f64>,
    pub points: u64,
}

impl<'a> Stretch<'a> {
    pub fn new(
        bench: &Bench,
        channels: &'a Channels,
        from: &Snapshot,
        length: f64,
        held_from: f64,
    ) -> Result<Self, Stop> {
        Ok(Self {
            ngspice: NgspiceRun::start(bench.job(from, length, held_from), &bench.allowance.what_is_left())?,
            averager: Averager::new(&channels.averaged, from.clock.clone()),
            start: from.time,
            row: vec![0.0],
            points: 0,
        })
    }

    /// The time of the latest point, in s of the whole run.
    pub fn time(&self) -> f64 {
        self.start + self.row[0]
    }

    pub fn period(&self) -> &Period {
        &self.averager.period
    }

    /// Runs to the end of the next period, and takes `cells` along. Returns false if the stretch ends first.
    pub fn next_period(&mut self, bench: &mut Bench, cells: &mut [Coupling]) -> Result<bool, Stop> {
        loop {
            let Event::Row(row) = self.ngspice.next_event()? else { return Ok(false) };
            let step = row[0] - self.row[0];
            self.row.clear();
            self.row.extend_from_slice(row);
            if bench.points == 0 {
                transient::refuse_missing_signals(bench.setup.deck, &self.ngspice.missing_vectors)?;
                bench.version = self.ngspice.version.clone().unwrap_or_default();
                bench.missing_vectors.clone_from(&self.ngspice.missing_vectors);
                bench.warning = warnings::of_ngspice(self.ngspice.printed_lines());
            }
            (self.points, bench.points, bench.simulated_time) =
                (self.points + 1, bench.points + 1, bench.simulated_time + step);
            let sums = &mut bench.step_sums[usize::from(self.averager.clock.period().is_some())];
            *sums = [sums[0] + step, sums[1] + step * step];
            for (k, cell) in cells.iter_mut().enumerate() {
                let current = bench.channels.current_channel(k).signal.value(&self.row);
                cell.accept(self.time(), current).map_err(Error::from)?;
            }
            if self.averager.push(&self.row) {
                return Ok(true);
            }
        }
    }

    /// Each cell's current at the latest point, in A.
    pub fn currents(&self, channels: &Channels) -> Vec<f64> {
        (0..channels.cell_count).map(|k| channels.current_channel(k).signal.value(&self.row)).collect()
    }

    /// The circuit at the latest point, without its cells.
    pub fn snapshot(&self, bench: &Bench) -> Snapshot {
        let (channels, watches) = (&bench.channels, bench.setup.deck.watches.signals.iter().zip(&bench.shadows));
        let is_on = |((watch, shadow), (location, _)): ((&Watch, &Option<Location>), &(Location, Threshold))| match (
            &watch.switch,
            shadow,
        ) {
            (Some(switch), Some(shadow)) => switch.is_on(shadow.value(&self.row)),
            _ => location.value(&self.row) > 0.0,
        };
        let names = &self.ngspice.all_vectors;
        let values = names.iter().cloned().zip(self.row[self.row.len() - names.len()..].iter().copied());
        let is_a_node = |(name, _): &(String, f64)| !name.contains(['#', '@']) && name != "time";
        Snapshot {
            time: self.time(),
            states: Some(channels.state_channels().iter().map(|state| state.signal.value(&self.row)).collect()),
            are_on: watches.zip(&bench.watches).map(is_on).collect(),
            nodes: values.filter(is_a_node).collect(),
            clock: self.averager.clock.clone(),
            cells: Vec::new(),
        }
    }
}
