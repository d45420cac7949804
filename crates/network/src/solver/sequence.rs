//! Steps and groups of steps, as people write them. Everything that takes steps reads them here.

use super::integrator::Solver;
use super::run::{Run, RunError, Sampling};
use super::step::Step;
use scspice_common::units::{self, Unit};
use scspice_common::{Diagnostic, refuse, text};
use std::ops::ControlFlow;

const MAX_NESTING: usize = 16;

/// Steps in the order in which they run, some of them in groups that repeat.
#[derive(Clone, Debug, Default)]
pub struct Sequence {
    /// Each step once, however often it runs.
    steps: Vec<WrittenStep>,
    items: Vec<Item>,
}

/// A step with the text that it was read from.
#[derive(Clone, Debug)]
pub struct WrittenStep {
    /// What the text means.
    pub step: Step,
    /// The user's words, for messages.
    pub text: String,
}

#[derive(Clone, Debug)]
enum Item {
    /// A position in [`Sequence::steps`].
    Step(usize),
    Group(Repetition, Vec<Item>),
}

#[derive(Clone, Copy, Debug)]
enum Repetition {
    Times(u64),
    /// The group repeats for this many seconds, and the step in which the time is up ends there.
    For(f64),
}

impl Sequence {
    /// Reads steps such as `discharge at 40 W until 1.15 V`. Several may stand in one text, between semicolons, and
    /// `repeat 48 times (…)` or `repeat for 12 h (…)` makes a group of them.
    pub fn parse(texts: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self, Diagnostic> {
        let mut sequence = Self::default();
        for text in texts {
            let items = sequence.parse_items(text.as_ref(), 0)?;
            sequence.items.extend(items);
        }
        Ok(sequence)
    }

    /// Each step once, in the order in which they were written.
    pub fn steps(&self) -> &[WrittenStep] {
        &self.steps
    }

    /// Whether there is no step at all.
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    /// The shortest time that the sequence can take, in s. A step with a stop level may end at once.
    pub fn min_duration(&self) -> f64 {
        self.min_duration_of(&self.items)
    }

    /// The fewest steps that a whole run of the sequence takes.
    pub fn min_step_count(&self) -> f64 {
        self.extent_of(&self.items).0
    }

    /// Hands each step in turn to `run_step`, starting at `start` s.
    ///
    /// `run_step` gets the step's position in [`Self::steps`], and the step cut short where a group's time is up. It
    /// answers with the time at which the step ended, or breaks to end the sequence.
    pub fn run<B, E: From<RunError>>(
        &self,
        start: f64,
        run_step: impl FnMut(usize, &Step) -> Result<ControlFlow<B, f64>, E>,
    ) -> Result<Option<B>, E> {
        Runner { steps: &self.steps, time: start, run_step }.run_items(&self.items, f64::INFINITY)
    }

    /// Takes a solver through the sequence and reports no rows. Fails once more than `max_steps` steps have run.
    pub fn apply_to(&self, solver: &mut Solver, max_steps: u64) -> Result<(), RunError> {
        let mut run = Run::new(solver, Sampling::Ends, |_, _: &_| Ok(()));
        let mut steps_run = 0;
        self.run(run.solver().time(), |_, step| {
            steps_run += 1;
            if steps_run > max_steps {
                return Err(RunError::TooManySteps { limit: max_steps });
            }
            run.step(step, &mut None)?;
            Ok(ControlFlow::<(), f64>::Continue(run.solver().time()))
        })?;
        Ok(())
    }

    fn min_duration_of(&self, items: &[Item]) -> f64 {
        let of_item = |item: &Item| match item {
            Item::Step(index) => match self.steps[*index].step {
                Step { duration: Some(duration), stop: None, .. } => duration,
                _ => 0.0,
            },
            Item::Group(Repetition::Times(count), items) => *count as f64 * self.min_duration_of(items),
            Item::Group(Repetition::For(duration), _) => *duration,
        };
        items.iter().map(of_item).sum()
    }

    /// The fewest steps that items take, and the longest time in s.
    fn extent_of(&self, items: &[Item]) -> (f64, f64) {
        let of_item = |item: &Item| match item {
            Item::Step(index) => (1.0, self.steps[*index].step.duration.unwrap_or(f64::INFINITY)),
            Item::Group(repetition, items) => {
                let (steps, longest) = self.extent_of(items);
                match *repetition {
                    Repetition::Times(count) => (count as f64 * steps, count as f64 * longest),
                    Repetition::For(duration) => ((duration / longest).floor() * steps, duration),
                }
            }
        };
        items.iter().map(of_item).fold((0.0, 0.0), |sum, extent| (sum.0 + extent.0, sum.1 + extent.1))
    }

    /// Reads the items between those semicolons that stand in no bracket.
    fn parse_items(&mut self, text: &str, depth: usize) -> Result<Vec<Item>, Diagnostic> {
        if depth > MAX_NESTING {
            refuse!("groups of steps may be nested {MAX_NESTING} deep");
        }
        let mut open_brackets = 0i64;
        let parts = text.split(|c| {
            open_brackets += i64::from(c == '(') - i64::from(c == ')');
            c == ';' && open_brackets == 0
        });
        let parts = Vec::from_iter(parts.map(str::trim).filter(|part| !part.is_empty()));
        if parts.is_empty() {
            refuse!("a step or a group is empty");
        }
        parts.into_iter().map(|part| self.parse_item(part, depth)).collect()
    }

    fn parse_item(&mut self, text: &str, depth: usize) -> Result<Item, Diagnostic> {
        let Some((_, group)) = text.split_at_checked(6).filter(|(verb, _)| verb.eq_ignore_ascii_case("repeat")) else {
            self.steps.push(WrittenStep { step: text.parse()?, text: text.into() });
            return Ok(Item::Step(self.steps.len() - 1));
        };
        let malformed = || {
            let forms = "a group reads like `repeat 48 times (STEP; STEP)` or `repeat for 12 h (STEP; STEP)`";
            Diagnostic::new(format!("step `{}`: {forms}", text::excerpt(text)))
        };
        let (head, body) = group.strip_suffix(')').and_then(|group| group.split_once('(')).ok_or_else(malformed)?;
        let head = head.trim();
        let repetition = if let Some(duration) = head.strip_prefix("for ") {
            Repetition::For(units::parse_positive(duration, Unit::Second)?)
        } else {
            let count = head.trim_end_matches("times").trim().parse().ok();
            Repetition::Times(count.filter(|&count| count > 0).ok_or_else(malformed)?)
        };
        Ok(Item::Group(repetition, self.parse_items(body, depth + 1)?))
    }
}

/// One run through a sequence. Its methods return what `run_step` broke with, if it did.
struct Runner<'a, F> {
    steps: &'a [WrittenStep],
    /// When the last step ended, in s.
    time: f64,
    run_step: F,
}

impl<B, E: From<RunError>, F: FnMut(usize, &Step) -> Result<ControlFlow<B, f64>, E>> Runner<'_, F> {
    /// Runs items, but not past `deadline` s.
    fn run_items(&mut self, items: &[Item], deadline: f64) -> Result<Option<B>, E> {
        for item in items {
            if self.is_past(deadline) {
                break;
            }
            let interruption = match item {
                Item::Step(index) => self.run_one(*index, deadline)?,
                Item::Group(repetition, items) => self.run_group(*repetition, items, deadline)?,
            };
            if interruption.is_some() {
                return Ok(interruption);
            }
        }
        Ok(None)
    }

    fn run_one(&mut self, index: usize, deadline: f64) -> Result<Option<B>, E> {
        let mut step = self.steps[index].step.clone();
        let time_left = deadline - self.time;
        if time_left.is_finite() {
            step.duration = Some(step.duration.map_or(time_left, |duration| duration.min(time_left)));
        }
        match (self.run_step)(index, &step)? {
            ControlFlow::Break(interruption) => Ok(Some(interruption)),
            ControlFlow::Continue(time) => {
                self.time = time;
                Ok(None)
            }
        }
    }

    fn run_group(&mut self, repetition: Repetition, items: &[Item], deadline: f64) -> Result<Option<B>, E> {
        let (count, deadline) = match repetition {
            Repetition::Times(count) => (count, deadline),
            Repetition::For(duration) => (u64::MAX, deadline.min(self.time + duration)),
        };
        for _ in 0..count {
            let began = self.time;
            let interruption = self.run_items(items, deadline)?;
            if interruption.is_some() || self.is_past(deadline) {
                return Ok(interruption);
            }
            // After a round that took no time, every later round would take none either.
            if self.time - began <= 1e-12 * began {
                return match repetition {
                    Repetition::Times(_) => Ok(None),
                    Repetition::For(_) => Err(RunError::GroupNeverEnds { time: began }.into()),
                };
            }
        }
        Ok(None)
    }

    fn is_past(&self, deadline: f64) -> bool {
        self.time >= deadline * (1.0 - 1e-12)
    }
}
