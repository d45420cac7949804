//! One run of a deck at given settings: within the time that is left, and with aids where ngspice stops.

use crate::deck::Deck;
use crate::movement::Answers;
use crate::settings::{AIDS, Settings};
use crate::setup::Setup;
use crate::spool::SpooledRows;
use crate::{FastForward, Run};
use scspice_common::{Error, Note};
use scspice_network::Model;
use scspice_ngspice::{NgspiceError, RunLimits};
use std::time::{Duration, Instant};

/// A run's pace is not judged before it has gone on for this long.
const PACE_DELAY: Duration = Duration::from_secs(1);

/// What a run found.
pub struct Attempt {
    pub settings: Settings,
    pub run: Run,
    pub answers: Answers,
    /// The length in s of the step that a random instant lies in.
    pub mean_step: f64,
    /// The same, or less if a behavioural source repeats too fast for it.
    pub typical_step: f64,
    pub notes: Vec<Note>,
    /// Why a cell did not start where it was told to, if one did not.
    pub start_note: Option<Note>,
    /// The rows for the observers, if they were kept for later.
    pub rows: Option<SpooledRows>,
    /// What a run that jumped has to add.
    pub fast_forward: Option<FastForward>,
}

/// Why a run gave no result.
pub enum Stop {
    OutOfTime(Error),
    /// ngspice took the deck, and did not converge.
    NoSolution(Error),
    Other(Error),
}

impl From<NgspiceError> for Stop {
    fn from(error: NgspiceError) -> Self {
        match error {
            NgspiceError::Timeout(_) => Self::OutOfTime(error.into()),
            _ if error.is_no_convergence() => Self::NoSolution(error.into()),
            _ => Self::Other(error.into()),
        }
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::OutOfTime(error) | Stop::NoSolution(error) | Stop::Other(error) => error,
        }
    }
}

/// The time that one run may take.
pub struct Allowance {
    pub limits: RunLimits,
    started: Instant,
    /// Whether the run is given up as soon as it is sure not to end in time.
    gives_up_early: bool,
}

impl Allowance {
    pub fn new(limits: RunLimits, gives_up_early: bool) -> Self {
        Self { limits, started: Instant::now(), gives_up_early }
    }

    /// The limits of one of the many processes that make up a run.
    pub fn what_is_left(&self) -> RunLimits {
        RunLimits { timeout: self.limits.timeout.saturating_sub(self.started.elapsed()), ..self.limits.clone() }
    }

    /// The least time that the whole run will take, if it has `points_left` time points to go after `points`.
    pub fn least_duration(&self, points: u64, points_left: f64) -> Option<f64> {
        let elapsed = self.started.elapsed();
        (elapsed >= PACE_DELAY).then(|| elapsed.as_secs_f64() * (1.0 + points_left / points as f64))
    }

    /// Fails if the run is to be given up.
    pub fn check_pace(&self, points: u64, points_left: f64) -> Result<(), Stop> {
        let is_too_slow = |duration: f64| duration > 1.5 * self.limits.timeout.as_secs_f64();
        if self.gives_up_early && self.least_duration(points, points_left).is_some_and(is_too_slow) {
            return Err(NgspiceError::Timeout(self.limits.timeout).into());
        }
        Ok(())
    }
}

/// Makes one run of a deck.
pub type RunOnce<'a> = dyn FnMut(&Setup, &Allowance) -> Result<Attempt, Stop> + 'a;

/// Makes the runs of one deck, which share one time limit.
pub struct Runner<'a> {
    setup: Setup<'a>,
    limits: RunLimits,
    started: Instant,
    run_once: &'a mut RunOnce<'a>,
}

impl<'a> Runner<'a> {
    pub fn new(setup: Setup<'a>, limits: RunLimits, run_once: &'a mut RunOnce<'a>) -> Self {
        Self { setup, limits, started: Instant::now(), run_once }
    }

    pub fn deck(&self) -> &'a Deck {
        self.setup.deck
    }

    pub fn model(&self) -> &'a Model {
        self.setup.model
    }

    pub fn with_new_time_limit(&mut self) -> &mut Self {
        self.started = Instant::now();
        self
    }

    /// A run with `settings`, or with the first of the aids that lets ngspice finish.
    pub fn attempt(&mut self, settings: Settings, gives_up_early: bool) -> Result<Attempt, Stop> {
        let thresholds = settings.with_wider_thresholds(self.deck());
        // The aids are tried at the width of 30 mV or more, which any usual gate voltage allows.
        let aided = thresholds.iter().rev().nth(1).or(thresholds.last()).copied().unwrap_or(settings);
        // A built-in circuit is there to show that the library converges unaided.
        let aids = settings.aid.map_or(0, |aid| aid + 1)..if self.deck().is_built_in { 0 } else { AIDS.len() };
        let mut ladder = Vec::from_iter(aids.map(|aid| Settings { aid: Some(aid), ..aided }));
        if settings.relative_tolerance.is_some() {
            // A tight tolerance may itself be what stops ngspice, so the deck's own is tried before the circuit is altered.
            let harmless = ladder.iter().take_while(|rung| rung.aid().is_some_and(|aid| !aid.alters_circuit)).count();
            ladder.insert(harmless, Settings { relative_tolerance: None, ..aided });
        }
        ladder.splice(..0, thresholds);
        let first_error = match self.once(settings, gives_up_early) {
            Err(Stop::NoSolution(error)) if !ladder.is_empty() => error,
            other => return other,
        };
        for settings in ladder {
            match self.once(settings, gives_up_early) {
                Err(Stop::NoSolution(_)) => {}
                Err(Stop::OutOfTime(_)) => break,
                other => return other,
            }
        }
        let tried = "\nMore iterations, looser absolute tolerances, Gear's method and a larger GMIN did not help";
        Err(Stop::NoSolution(first_error.reworded(|message| message + tried)))
    }

    fn once(&mut self, settings: Settings, gives_up_early: bool) -> Result<Attempt, Stop> {
        let timeout = self.limits.timeout.saturating_sub(self.started.elapsed());
        let allowance = Allowance::new(RunLimits { timeout, ..self.limits.clone() }, gives_up_early);
        match (self.run_once)(&Setup { settings, ..self.setup }, &allowance) {
            // The error names the user's limit, and not what was left of it.
            Err(Stop::OutOfTime(_)) => Err(NgspiceError::Timeout(self.limits.timeout).into()),
            other => other,
        }
    }
}

impl Attempt {
    /// Says what ngspice needed in order to finish, if anything.
    pub fn aid_note(&self) -> Option<Note> {
        let aid = self.settings.aid()?;
        let text = format!("ngspice stopped, and got through with `.options {}`, which {}", aid.text(), aid.effect);
        Some(if aid.alters_circuit { Note::warning(text) } else { Note::new(text) })
    }
}
