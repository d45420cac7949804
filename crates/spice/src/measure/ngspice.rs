//! Writing a measure as ngspice takes it.

use super::{Edge, Instant, Measure, MeasureKind, STATISTICS};
use crate::expression::{Expression, Item, Probe};
use crate::write::number;

impl Measure {
    /// The measure as ngspice takes it, if it can. `evaluate` gives the value of a constant expression, and
    /// `probe_text` ngspice's name for a voltage or current.
    pub fn for_ngspice(
        &self,
        evaluate: &dyn Fn(&Expression) -> Option<f64>,
        probe_text: &dyn Fn(&Probe) -> String,
    ) -> Option<String> {
        let is_foreign = |name: &str| ["if", "limit", "&", "|"].contains(&name);
        if self.expressions().iter().any(|expression| expression.applies(is_foreign)) {
            return None;
        }
        let writer = Writer { evaluate, probe_text };
        let window = || Some(writer.bound("from", self.from.as_ref())? + &writer.bound("to", self.to.as_ref())?);
        let clauses = match &self.kind {
            MeasureKind::Value(signal, instant) => {
                format!("find {} {}{}", writer.signal(signal), writer.instant(instant, "when ", "=")?, window()?)
            }
            MeasureKind::Rate(..) => return None,
            MeasureKind::Time(instant) => writer.instant(instant, "when ", "=")? + &window()?,
            MeasureKind::Duration => {
                let trigger = writer.instant(self.from.as_ref()?, "", " val=")?;
                let target = writer.instant(self.to.as_ref()?, "", " val=")?;
                format!("trig {trigger} targ {target}")
            }
            MeasureKind::Over(statistic, signal) => {
                let (keyword, _) = STATISTICS.iter().find(|(_, known)| known == statistic)?;
                format!("{keyword} {}{}", writer.signal(signal), window()?)
            }
            MeasureKind::Formula(formula) => format!("param='{}'", formula.written(probe_text)),
        };
        Some(format!(".meas tran {} {clauses}", self.name))
    }
}

/// Writes the parts of a measure. A part is `None` if ngspice has no form of it.
struct Writer<'a> {
    evaluate: &'a dyn Fn(&Expression) -> Option<f64>,
    probe_text: &'a dyn Fn(&Probe) -> String,
}

impl Writer<'_> {
    fn constant(&self, expression: &Expression) -> Option<String> {
        (self.evaluate)(expression).map(number)
    }

    fn signal(&self, expression: &Expression) -> String {
        match &expression.items[..] {
            [Item::Probe(probe)] => (self.probe_text)(probe),
            _ => format!("par('{}')", expression.written(self.probe_text)),
        }
    }

    /// A crossing is written with `prefix` before its signal, and `separator` between that and its level.
    fn instant(&self, instant: &Instant, prefix: &str, separator: &str) -> Option<String> {
        match instant {
            Instant::At(time) => Some(format!("at={}", self.constant(time)?)),
            Instant::Crossing { sides: [signal, level], delay, edge, count } => {
                let edge = match edge {
                    Edge::Rise => "rise",
                    Edge::Fall => "fall",
                    Edge::Either => "cross",
                };
                let count = match count {
                    Some(count) => self.constant(count)?,
                    None => "last".into(),
                };
                let delay = match delay {
                    Some(delay) => format!(" td={}", self.constant(delay)?),
                    None => String::new(),
                };
                let level = self.constant(level).unwrap_or_else(|| self.signal(level));
                Some(format!("{prefix}{}{separator}{level} {edge}={count}{delay}", self.signal(signal)))
            }
        }
    }

    /// One end of the window, which ngspice takes only as a time.
    fn bound(&self, keyword: &str, instant: Option<&Instant>) -> Option<String> {
        match instant {
            Some(Instant::At(time)) => Some(format!(" {keyword}={}", self.constant(time)?)),
            Some(Instant::Crossing { .. }) => None,
            None => Some(String::new()),
        }
    }
}
