//! The deck's own `.meas` lines, evaluated on a run.

use crate::deck::Deck;
use crate::range::Range;
use crate::signals::{Sensors, Signal};
use crate::spool::SpooledRows;
use scspice_common::Note;
use scspice_common::{Diagnostic, refuse};
use scspice_spice::expression::{Dual, Environment, Expression, Probe};
use scspice_spice::hierarchy::Hierarchy;
use scspice_spice::measure::{Edge, Instant, Measure, MeasureKind, Statistic};
use scspice_spice::{Card, Dialect, Scope};
use std::collections::BTreeMap;

/// A measure is judged against no less than this share of its signal's swing, or of its level.
const LEAST_SHARE_OF_SWING: f64 = 0.02;
const LEAST_SHARE_OF_LEVEL: f64 = 1e-4;
/// A value that is nothing to ngspice, in any unit.
const NOISE: f64 = 1e-10;

type Value = Result<f64, Diagnostic>;

/// A deck's `.meas` lines.
#[derive(Default)]
pub struct Measures {
    /// Each line, and what it means.
    lines: Vec<(Card, Result<Measure, Diagnostic>)>,
    /// The signals that they read.
    pub signals: Vec<(Probe, Signal)>,
}

impl Measures {
    /// Takes the `.meas` lines of the transient out of the sensors' cards.
    pub fn take(sensors: &mut Sensors, dialect: Dialect) -> Self {
        let parsed =
            |card: &Card| card.name.starts_with(".meas").then(|| Measure::parse(card, dialect).transpose()).flatten();
        let lines = Vec::from_iter(sensors.cards.iter().filter_map(|card| Some((card.clone(), parsed(card)?))));
        sensors.cards.retain(|card| parsed(card).is_none());
        let mut signals: Vec<(Probe, Signal)> = Vec::new();
        let expressions = lines.iter().flat_map(|(_, measure)| measure.iter().flat_map(Measure::expressions));
        for probe in expressions.flat_map(Expression::probes) {
            if !signals.iter().any(|(known, _)| known == probe) {
                signals.push((probe.clone(), sensors.read_by(probe)));
            }
        }
        Self { lines, signals }
    }

    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    /// The lines for a deck that is run by hand. One that ngspice would refuse is a comment.
    pub fn lines(&self, deck: &Deck) -> Result<Vec<String>, Diagnostic> {
        let scope = Hierarchy::new(&deck.cards, Dialect::Ngspice)?.top().scope;
        let number = |expression: &Expression| expression.evaluate(&*scope).ok().map(|found| found.value);
        let name = |probe: &Probe| {
            let vector = |vector_name: &String| match vector_name.strip_suffix("#branch") {
                Some(source) => format!("i({source})"),
                None => format!("v({vector_name})"),
            };
            match self.signals.iter().find(|known| known.0 == *probe).map(|known| &known.1.vectors) {
                Some([Some(plus), _]) => vector(plus),
                Some([None, Some(minus)]) => format!("par('-{}')", vector(minus)),
                _ => "0".into(),
            }
        };
        let line = |(card, measure): &(Card, Result<Measure, Diagnostic>)| {
            let written = measure.as_ref().ok().and_then(|measure| measure.for_ngspice(&number, &name));
            written.unwrap_or_else(|| format!("* ngspice has no form of {}", scspice_common::text::excerpt(&card.text)))
        };
        Ok(self.lines.iter().map(line).collect())
    }
}

/// The result of a measure.
#[derive(Clone, Copy, Debug)]
pub struct Answer {
    pub value: f64,
    /// What its error is judged against if the value is less, as a mean is that comes to zero.
    pub least_scale: f64,
}

/// Each measure by its name. One that has no result is `None`, with a warning.
///
/// A row holds the time, and then the measures' signals.
pub fn answers(
    deck: &Deck,
    rows: &SpooledRows,
    missing_vectors: &[String],
    note: &mut dyn FnMut(Note),
) -> Result<BTreeMap<String, Option<Answer>>, Diagnostic> {
    let mut hierarchy = Hierarchy::new(&deck.cards, Dialect::Ngspice)?;
    hierarchy.temperature = deck.temperature;
    let scope = &hierarchy.top().scope;
    let mut evaluator = Evaluator { deck, scope, missing_vectors, rows, answers: BTreeMap::new() };
    // A formula may stand above the measures that it reads.
    let mut measures = Vec::from_iter(&deck.measures.lines);
    measures.sort_by_key(|(_, measure)| matches!(measure, Ok(Measure { kind: MeasureKind::Formula(_), .. })));
    for (card, measure) in measures {
        let mut words = card.text.split_whitespace().skip(1).map(str::to_lowercase);
        let name = words.find(|word| word != "tran").unwrap_or_default();
        let found = measure.clone().and_then(|measure| evaluator.answer(&measure));
        if let Err(error) = &found {
            let (file, line) = (&card.line.file, card.line.number);
            note(Note::warning(format!("{file}:{line}: the measure `{name}` has no result: {}", error.message())));
        }
        evaluator.answers.insert(name, found.ok().filter(|answer| answer.value.is_finite()));
    }
    Ok(evaluator.answers)
}

struct Evaluator<'a> {
    deck: &'a Deck,
    scope: &'a Scope<'a>,
    missing_vectors: &'a [String],
    rows: &'a SpooledRows,
    answers: BTreeMap<String, Option<Answer>>,
}

/// A straight segment of a waveform: the time and the value at each end.
type Segment = [[f64; 2]; 2];

fn value_on([[t0, y0], [t1, y1]]: Segment, time: f64) -> f64 {
    if t1 > t0 { y0 + (y1 - y0) * ((time - t0) / (t1 - t0)).clamp(0.0, 1.0) } else { y1 }
}

fn least_scale(range: Range) -> f64 {
    (LEAST_SHARE_OF_SWING * range.width()).max(LEAST_SHARE_OF_LEVEL * range.magnitude()).max(NOISE)
}

impl Evaluator<'_> {
    fn answer(&self, measure: &Measure) -> Result<Answer, Diagnostic> {
        let (first, stop) = (self.deck.timing.first_saved, self.deck.timing.stop.unwrap_or(0.0));
        let from = measure.from.as_ref().map_or(Ok(first), |instant| self.time(instant, [first, stop]))?;
        let to = measure.to.as_ref().map_or(Ok(stop), |instant| self.time(instant, [first, stop]))?;
        // The segment at an instant, that instant, and the least scale of the signal.
        let segment_at = |what: &Expression, instant: &Instant| {
            let (time, mut found, mut range) = (self.time(instant, [from, to])?, None, Range::EMPTY);
            self.scan(&|row| self.value(what, row), &mut |segment| {
                found = found.or((segment[1][0] >= time * (1.0 - 1e-12)).then_some(segment));
                range.include(segment[1][1]);
            })?;
            let segment = found.ok_or_else(|| Diagnostic::new("the run ends before that time"))?;
            Ok::<_, Diagnostic>((segment, time, least_scale(range)))
        };
        let of_time = |value| Answer { value, least_scale: 1e-9 * stop };
        Ok(match &measure.kind {
            MeasureKind::Value(what, instant) => {
                let (segment, time, least_scale) = segment_at(what, instant)?;
                Answer { value: value_on(segment, time), least_scale }
            }
            MeasureKind::Rate(what, instant) => {
                let ([a, b], _, least_scale) = segment_at(what, instant)?;
                Answer { value: (b[1] - a[1]) / (b[0] - a[0]), least_scale: least_scale / stop }
            }
            MeasureKind::Time(instant) => of_time(self.time(instant, [from, to])?),
            MeasureKind::Duration => of_time(to - from),
            MeasureKind::Over(statistic, what) => self.statistic(*statistic, what, [from.max(first), to.min(stop)])?,
            MeasureKind::Formula(what) => self.formula(what)?,
        })
    }

    /// A formula f of other measures x. Its least scale is Σ |∂f/∂x| · the least scale of x.
    fn formula(&self, formula: &Expression) -> Result<Answer, Diagnostic> {
        // A signal in a formula has its value at the end of the run, as in LTspice.
        if formula.probes().next().is_some() {
            let (mut last, mut range) = (f64::NAN, Range::EMPTY);
            self.scan(&|row| self.value(formula, row), &mut |[_, [_, value]]| {
                last = value;
                range.include(value);
            })?;
            return Ok(Answer { value: last, least_scale: least_scale(range) });
        }
        let mut least_scale = 0.0;
        for name in formula.names() {
            if let Some(Some(input)) = self.answers.get(name) {
                let slope = formula.evaluate(&RowEnvironment { evaluator: self, row: &[], varied: name })?.slope;
                least_scale += slope.abs() * input.least_scale;
            }
        }
        Ok(Answer { value: self.value(formula, &[])?, least_scale: least_scale.min(f64::MAX) })
    }

    fn value(&self, expression: &Expression, row: &[f64]) -> Value {
        Ok(expression.evaluate(&RowEnvironment { evaluator: self, row, varied: "" })?.value)
    }

    fn scan(&self, value: &dyn Fn(&[f64]) -> Value, visit: &mut dyn FnMut(Segment)) -> Result<(), Diagnostic> {
        let mut last = None;
        let scanned = self.rows.for_each(|row| {
            let point = [row[0], value(row)?];
            if let Some(before) = last.replace(point) {
                visit([before, point]);
            }
            Ok(())
        });
        scanned.map_err(|error: scspice_common::Error| Diagnostic::new(error.to_string()))
    }

    fn time(&self, instant: &Instant, [from, to]: [f64; 2]) -> Value {
        let (sides, delay, edge, count) = match instant {
            Instant::At(time) => return self.value(time, &[]),
            Instant::Crossing { sides, delay, edge, count } => (sides, delay, *edge, count),
        };
        let constant =
            |stated: &Option<Expression>| stated.as_ref().map(|expression| self.value(expression, &[])).transpose();
        let (from, wanted) = (constant(delay)?.map_or(from, |delay| delay.max(from)), constant(count)?);
        let (mut seen, mut found) = (0.0, None);
        self.scan(&|row| Ok(self.value(&sides[0], row)? - self.value(&sides[1], row)?), &mut |[
            [t0, y0],
            [t1, y1],
        ]| {
            let passes = (edge != Edge::Fall && y0 < 0.0 && y1 >= 0.0) || (edge != Edge::Rise && y0 > 0.0 && y1 <= 0.0);
            let time = t0 + (t1 - t0) * y0 / (y0 - y1);
            if passes && (from..=to).contains(&time) {
                seen += 1.0;
                if wanted.is_none_or(|wanted| wanted == seen) {
                    found = Some(time);
                }
            }
        })?;
        found.ok_or_else(|| Diagnostic::new("the crossing that it waits for does not happen"))
    }

    fn statistic(&self, statistic: Statistic, what: &Expression, [from, to]: [f64; 2]) -> Result<Answer, Diagnostic> {
        if from >= to {
            refuse!("its time lies outside the run");
        }
        let (mut area, mut absolute_area, mut squares) = (0.0, 0.0, 0.0);
        let (mut least, mut greatest) = ([f64::NAN, f64::INFINITY], [f64::NAN, f64::NEG_INFINITY]);
        self.scan(&|row| self.value(what, row), &mut |segment| {
            let ends = [segment[0][0].max(from), segment[1][0].min(to)].map(|time| [time, value_on(segment, time)]);
            let [[t0, a], [t1, b]] = ends;
            if t1 >= t0 {
                area += (t1 - t0) * (a + b) / 2.0;
                absolute_area += (t1 - t0) * (a.abs() + b.abs()) / 2.0;
                squares += (t1 - t0) * (a * a + a * b + b * b) / 3.0;
                for end in ends {
                    if end[1] < least[1] {
                        least = end;
                    }
                    if end[1] > greatest[1] {
                        greatest = end;
                    }
                }
            }
        })?;
        let value = match statistic {
            Statistic::Mean => area / (to - from),
            Statistic::RootMeanSquare => (squares / (to - from)).sqrt(),
            Statistic::Integral => area,
            Statistic::Min => least[1],
            Statistic::Max => greatest[1],
            Statistic::PeakToPeak => greatest[1] - least[1],
            Statistic::TimeOfMin => least[0],
            Statistic::TimeOfMax => greatest[0],
        };
        let of_values = least_scale(Range { min: least[1], max: greatest[1] });
        let least_scale = match statistic {
            // A mean of brief pulses is far below their height, and is no less exact for that.
            Statistic::Mean => of_values.min(LEAST_SHARE_OF_SWING * absolute_area / (to - from) + NOISE),
            Statistic::Integral => {
                (of_values * (to - from)).min(LEAST_SHARE_OF_SWING * absolute_area + NOISE * (to - from))
            }
            Statistic::RootMeanSquare => NOISE,
            Statistic::Min | Statistic::Max | Statistic::PeakToPeak => of_values,
            // Of equal peaks any may be the highest, so their time is not judged.
            Statistic::TimeOfMin | Statistic::TimeOfMax => f64::MAX,
        };
        Ok(Answer { value, least_scale })
    }
}

/// What names mean at one row, or at none.
struct RowEnvironment<'a> {
    evaluator: &'a Evaluator<'a>,
    row: &'a [f64],
    /// The measure by which the result is differentiated.
    varied: &'a str,
}

impl Environment for RowEnvironment<'_> {
    fn name(&self, name: &str) -> Result<Dual, Diagnostic> {
        match (self.evaluator.answers.get(name), self.row.first()) {
            (Some(Some(answer)), _) => Ok(Dual { value: answer.value, slope: f64::from(name == self.varied) }),
            (Some(None), _) => refuse!("`{name}` has none"),
            (None, Some(&time)) if name == "time" => Ok(time.into()),
            _ => self.evaluator.scope.name(name),
        }
    }

    fn probe(&self, probe: &Probe) -> Result<Dual, Diagnostic> {
        let mut signals = self.evaluator.deck.measures.signals.iter().zip(self.row.iter().skip(1));
        let Some(((_, signal), &value)) = signals.find(|(known, _)| known.0 == *probe) else {
            refuse!("a signal has no value outside FIND, WHEN, AVG and the like")
        };
        if signal.vectors.iter().flatten().any(|vector| self.evaluator.missing_vectors.contains(vector)) {
            refuse!("the circuit has no `{}`", signal.label);
        }
        Ok(value.into())
    }

    fn call(&self, name: &str, arguments: &[Dual]) -> Option<Result<Dual, Diagnostic>> {
        self.evaluator.scope.call(name, arguments)
    }
}
