//! `.meas` lines, as ngspice or LTspice writes them.

mod ngspice;
mod parse;

use crate::expression::Expression;

/// The keyword of each statistic. Where there are two, the first is the one that is written.
const STATISTICS: [(&str, Statistic); 9] = [
    ("avg", Statistic::Mean),
    ("rms", Statistic::RootMeanSquare),
    ("integ", Statistic::Integral),
    ("integral", Statistic::Integral),
    ("min", Statistic::Min),
    ("max", Statistic::Max),
    ("pp", Statistic::PeakToPeak),
    ("min_at", Statistic::TimeOfMin),
    ("max_at", Statistic::TimeOfMax),
];

/// One `.meas` of a transient.
#[derive(Clone, Debug)]
pub struct Measure {
    /// The measure's name, in lower case.
    pub name: String,
    /// What is measured.
    pub kind: MeasureKind,
    /// The start of the window that is looked at; `None` for the start of the run.
    pub from: Option<Instant>,
    /// The end of that window; `None` for the end of the run.
    pub to: Option<Instant>,
}

/// What a measure finds.
#[derive(Clone, Debug)]
pub enum MeasureKind {
    /// A signal's value at an instant.
    Value(Expression, Instant),
    /// A signal's derivative by time at an instant.
    Rate(Expression, Instant),
    /// The time of an instant.
    Time(Instant),
    /// The time from the window's start to its end.
    Duration,
    /// A statistic of a signal over the window.
    Over(Statistic, Expression),
    /// A formula of earlier measures.
    Formula(Expression),
}

/// What is taken of a signal over a window of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Statistic {
    Mean,
    RootMeanSquare,
    Integral,
    Min,
    Max,
    PeakToPeak,
    TimeOfMin,
    TimeOfMax,
}

/// A point in time.
#[derive(Clone, Debug)]
pub enum Instant {
    /// A time that is stated, in s.
    At(Expression),
    /// Where one value passes another.
    Crossing {
        /// The signal, and the level that it passes.
        sides: [Expression; 2],
        /// The time, in s, before which crossings do not count.
        delay: Option<Expression>,
        /// The direction of the crossings that count.
        edge: Edge,
        /// Which of those crossings is meant, counted from 1; `None` for the last.
        count: Option<Expression>,
    },
}

/// Which way a value passes another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Edge {
    Rise,
    Fall,
    Either,
}

impl Measure {
    /// Every expression in the measure.
    pub fn expressions(&self) -> Vec<&Expression> {
        let (signal, instant) = match &self.kind {
            MeasureKind::Value(signal, instant) | MeasureKind::Rate(signal, instant) => (Some(signal), Some(instant)),
            MeasureKind::Time(instant) => (None, Some(instant)),
            MeasureKind::Duration => (None, None),
            MeasureKind::Over(_, signal) | MeasureKind::Formula(signal) => (Some(signal), None),
        };
        let mut expressions = Vec::from_iter(signal);
        for instant in instant.into_iter().chain(&self.from).chain(&self.to) {
            match instant {
                Instant::At(time) => expressions.push(time),
                Instant::Crossing { sides, delay, count, .. } => {
                    expressions.extend(sides.iter().chain(delay).chain(count))
                }
            }
        }
        expressions
    }
}
