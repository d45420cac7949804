//! `.meas` lines, as ngspice or LTspice writes them.

use crate::expression::{Expression, Item, Probe};
use crate::{Card, Dialect};
use scspice_common::{Diagnostic, refuse};
use std::collections::VecDeque;

const STATISTICS: [(&str, Statistic); 9] = [
    ("avg", Statistic::Mean),
    ("rms", Statistic::RootMeanSquare),
    ("integ", Statistic::Integral),
    ("integral", Statistic::Integral),
    ("min", Statistic::Least),
    ("max", Statistic::Greatest),
    ("pp", Statistic::PeakToPeak),
    ("min_at", Statistic::TimeOfLeast),
    ("max_at", Statistic::TimeOfGreatest),
];
const KEYWORDS: [&str; 15] = [
    "find",
    "deriv",
    "derivative",
    "param",
    "when",
    "at",
    "trig",
    "targ",
    "val",
    "td",
    "rise",
    "fall",
    "cross",
    "from",
    "to",
];

/// One `.meas` of a transient.
#[derive(Clone, Debug)]
pub struct Measure {
    /// In lower case.
    pub name: String,
    /// What it asks.
    pub question: Question,
    /// Where it starts to look.
    pub from: Option<Instant>,
    /// Where it stops.
    pub to: Option<Instant>,
}

/// What a measure asks.
#[derive(Clone, Debug)]
pub enum Question {
    /// A value at an instant.
    Value(Expression, Instant),
    /// Its rate there.
    Rate(Expression, Instant),
    /// The instant's time.
    Time(Instant),
    /// The time from the start to the end.
    Duration,
    /// Of a value from the start to the end.
    Over(Statistic, Expression),
    /// A formula of earlier measures.
    Formula(Expression),
}

/// What is taken of a value over a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Statistic {
    Mean,
    RootMeanSquare,
    Integral,
    Least,
    Greatest,
    PeakToPeak,
    TimeOfLeast,
    TimeOfGreatest,
}

/// A point in time.
#[derive(Clone, Debug)]
pub enum Instant {
    /// As stated.
    At(Expression),
    /// Where one value passes another.
    Crossing {
        /// The two values.
        sides: [Expression; 2],
        /// Earlier crossings do not count.
        delay: Option<Expression>,
        /// Which way.
        edge: Edge,
        /// Which of them, from 1; none for the last.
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

/// Each keyword with what follows it.
struct Clauses {
    all: VecDeque<(String, String)>,
    dialect: Dialect,
}

impl Measure {
    /// None for the measure of another analysis.
    pub fn parse(card: &Card, dialect: Dialect) -> Result<Option<Self>, Diagnostic> {
        let text = card.text.to_lowercase();
        let mut fields = text.split_whitespace().skip(1).peekable();
        if fields.next_if(|field| ["ac", "dc", "op", "noise", "tf", "sp"].contains(field)).is_some() {
            return Ok(None);
        }
        fields.next_if_eq(&"tran");
        let name = fields.next().unwrap_or("").to_owned();
        let mut clauses = Clauses::new(fields, dialect);
        let question = match clauses.all.front().cloned() {
            Some((keyword, _)) if keyword == "trig" => Question::Duration,
            Some((keyword, _)) if keyword == "when" => Question::Time(clauses.instant(&["when"])?),
            Some((keyword, text)) => {
                clauses.all.pop_front();
                let what = clauses.expression(&text)?;
                match (keyword.as_str(), STATISTICS.iter().find(|own| own.0 == keyword)) {
                    (_, Some(&(_, statistic))) => Question::Over(statistic, what),
                    ("param" | "", _) if clauses.all.is_empty() => Question::Formula(what),
                    ("find" | "", _) => Question::Value(what, clauses.instant(&["at", "when"])?),
                    ("deriv" | "derivative", _) => Question::Rate(what, clauses.instant(&["at", "when"])?),
                    _ => refuse!("`{keyword}` cannot start a measure"),
                }
            }
            None => refuse!("it asks for nothing"),
        };
        // After a statistic, ngspice's `td` is where it starts.
        if matches!(question, Question::Over(..)) && !clauses.has(&["trig", "from"]) {
            clauses.all.iter_mut().filter(|own| own.0 == "td").for_each(|own| own.0 = "from".into());
        }
        let from = clauses.has(&["from", "trig"]).then(|| clauses.instant(&["from", "trig"])).transpose()?;
        let to = clauses.has(&["to", "targ"]).then(|| clauses.instant(&["to", "targ"])).transpose()?;
        match clauses.all.front() {
            Some((keyword, _)) => refuse!("`{keyword}` is not understood in its place"),
            None => Ok(Some(Self { name, question, from, to })),
        }
    }

    /// Every expression in it.
    pub fn expressions(&self) -> Vec<&Expression> {
        let (what, instant) = match &self.question {
            Question::Value(what, instant) | Question::Rate(what, instant) => (Some(what), Some(instant)),
            Question::Time(instant) => (None, Some(instant)),
            Question::Duration => (None, None),
            Question::Over(_, what) | Question::Formula(what) => (Some(what), None),
        };
        let mut all = Vec::from_iter(what);
        for instant in instant.into_iter().chain(&self.from).chain(&self.to) {
            match instant {
                Instant::At(time) => all.push(time),
                Instant::Crossing { sides, delay, count, .. } => all.extend(sides.iter().chain(delay).chain(count)),
            }
        }
        all
    }

    /// As ngspice takes it, if it can. `number` gives the value of a constant, and `probe` ngspice's name for a signal.
    pub fn for_ngspice(
        &self,
        number: &dyn Fn(&Expression) -> Option<f64>,
        probe: &dyn Fn(&Probe) -> String,
    ) -> Option<String> {
        let constant = |own: &Expression| number(own).map(crate::write::number);
        let signal = |own: &Expression| match &own.items[..] {
            [Item::Probe(only)] => probe(only),
            _ => format!("par('{}')", own.written(probe)),
        };
        let instant = |own: &Instant, lead: &str, equals: &str| match own {
            Instant::At(time) => Some(format!("at={}", constant(time)?)),
            Instant::Crossing { sides: [left, right], delay, edge, count } => {
                let edge = match edge {
                    Edge::Rise => "rise",
                    Edge::Fall => "fall",
                    Edge::Either => "cross",
                };
                let count = count.as_ref().map_or(Some("last".into()), constant)?;
                let delay =
                    delay.as_ref().map_or(Some(String::new()), |own| Some(format!(" td={}", constant(own)?)))?;
                let level = constant(right).unwrap_or_else(|| signal(right));
                Some(format!("{lead}{}{equals}{level} {edge}={count}{delay}", signal(left)))
            }
        };
        let bound = |own: &Option<Instant>, keyword: &str| match own {
            Some(Instant::At(time)) => Some(format!(" {keyword}={}", constant(time)?)),
            Some(Instant::Crossing { .. }) => None,
            None => Some(String::new()),
        };
        let window = || Some(bound(&self.from, "from")? + &bound(&self.to, "to")?);
        let rest = match &self.question {
            _ if self.expressions().iter().any(|own| own.applies(|name| ["if", "limit", "&", "|"].contains(&name))) => {
                None?
            }
            Question::Value(what, at) => format!("find {} {}{}", signal(what), instant(at, "when ", "=")?, window()?),
            Question::Rate(..) => None?,
            Question::Time(at) => instant(at, "when ", "=")? + &window()?,
            Question::Duration => {
                format!(
                    "trig {} targ {}",
                    instant(self.from.as_ref()?, "", " val=")?,
                    instant(self.to.as_ref()?, "", " val=")?
                )
            }
            Question::Over(statistic, what) => {
                format!("{} {}{}", STATISTICS.iter().find(|own| own.1 == *statistic)?.0, signal(what), window()?)
            }
            Question::Formula(what) => format!("param='{}'", what.written(probe)),
        };
        Some(format!(".meas tran {} {rest}", self.name))
    }
}

impl Clauses {
    fn new<'a>(fields: impl Iterator<Item = &'a str>, dialect: Dialect) -> Self {
        let (mut all, mut depth) = (VecDeque::<(String, String)>::new(), 0);
        for field in fields {
            let (word, rest) = field.split_at(field.find('=').unwrap_or(field.len()));
            let is_formula = all.back().is_some_and(|last| last.0 == "param");
            let is_keyword = KEYWORDS.contains(&word) || (all.is_empty() && STATISTICS.iter().any(|own| own.0 == word));
            match all.back_mut() {
                _ if is_keyword && depth == 0 && !is_formula => all.push_back((word.into(), rest.into())),
                Some(last) => last.1 += &format!(" {field}"),
                None => all.push_back((String::new(), field.into())),
            }
            depth += field.matches(['(', '{']).count() as i64 - field.matches([')', '}']).count() as i64;
        }
        Self { all, dialect }
    }

    fn has(&self, keywords: &[&str]) -> bool {
        self.all.iter().any(|clause| keywords.contains(&clause.0.as_str()))
    }

    /// The next clause, if it has one of these keywords. A window may stand in between.
    fn take(&mut self, keywords: &[&str]) -> Option<(String, String)> {
        let is_wanted = |clause: &(String, String)| keywords.contains(&clause.0.as_str());
        let next =
            self.all.iter().position(|clause| is_wanted(clause) || !["from", "to"].contains(&clause.0.as_str()))?;
        is_wanted(&self.all[next]).then(|| self.all.remove(next)).flatten()
    }

    fn expression(&self, text: &str) -> Result<Expression, Diagnostic> {
        Expression::parse(&text.trim_start_matches([' ', '=']).replace("par('", "('"), self.dialect)
    }

    fn instant(&mut self, keywords: &[&str]) -> Result<Instant, Diagnostic> {
        let Some((keyword, text)) = self.take(keywords) else { refuse!("it lacks `{}`", keywords.join("` or `")) };
        if ["at", "from", "to"].contains(&keyword.as_str()) {
            return self.expression(&text).map(Instant::At);
        } else if text.trim().is_empty() {
            return self.instant(&["at"]);
        }
        let (left, right) = match (self.take(&["val"]), text.split_once('=')) {
            (Some((_, level)), _) => (text.as_str(), level),
            (None, Some((left, right))) => (left, right.to_owned()),
            (None, None) => refuse!("`{keyword}` needs a value to pass, as in `v(out)=1`"),
        };
        let (mut delay, mut edge, mut count) = (None, Edge::Either, Some(self.expression("1")?));
        while let Some((keyword, text)) = self.take(&["td", "rise", "fall", "cross"]) {
            let value = (!text.ends_with("last")).then(|| self.expression(&text)).transpose()?;
            match keyword.as_str() {
                "td" => delay = value,
                "rise" => (edge, count) = (Edge::Rise, value),
                "fall" => (edge, count) = (Edge::Fall, value),
                _ => (edge, count) = (Edge::Either, value),
            }
        }
        Ok(Instant::Crossing { sides: [self.expression(left)?, self.expression(&right)?], delay, edge, count })
    }
}
