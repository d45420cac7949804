//! Reading a `.meas` line.

use super::{Edge, Instant, Measure, MeasureKind, STATISTICS, Statistic};
use crate::expression::Expression;
use crate::{Card, Dialect};
use scspice_common::{Diagnostic, refuse};
use std::collections::VecDeque;

/// The words that start a clause. A statistic does so too, but only as the first word.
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

impl Measure {
    /// Reads a `.meas` card; `None` if it is for another analysis than a transient.
    pub fn parse(card: &Card, dialect: Dialect) -> Result<Option<Self>, Diagnostic> {
        let text = card.text.to_lowercase();
        let mut fields = text.split_whitespace().skip(1).peekable();
        if fields.next_if(|field| ["ac", "dc", "op", "noise", "tf", "sp"].contains(field)).is_some() {
            return Ok(None);
        }
        fields.next_if_eq(&"tran");
        let name = fields.next().unwrap_or("").to_owned();
        fields.next_if_eq(&"=");
        let mut clauses = Clauses::new(fields, dialect);
        let kind = clauses.take_kind()?;
        // After a statistic, ngspice's `td` is where the window starts.
        if matches!(kind, MeasureKind::Over(..)) && !clauses.has(&["trig", "from"]) {
            for clause in clauses.remaining.iter_mut().filter(|clause| clause.keyword == "td") {
                clause.keyword = "from".into();
            }
        }
        let from = clauses.take_bound(&["from", "trig"])?;
        let to = clauses.take_bound(&["to", "targ"])?;
        if let Some(clause) = clauses.remaining.front() {
            refuse!("`{}` is not understood in its place", clause.keyword);
        }
        Ok(Some(Self { name, kind, from, to }))
    }
}

fn statistic_named(word: &str) -> Option<Statistic> {
    STATISTICS.iter().find(|(keyword, _)| *keyword == word).map(|(_, statistic)| *statistic)
}

/// A keyword with the text that follows it. The first clause of a measure may have an empty keyword.
#[derive(Clone)]
struct Clause {
    keyword: String,
    text: String,
}

impl Clause {
    fn is(&self, keywords: &[&str]) -> bool {
        keywords.contains(&self.keyword.as_str())
    }
}

/// The clauses of a measure, which are taken away as they are understood.
struct Clauses {
    remaining: VecDeque<Clause>,
    dialect: Dialect,
}

impl Clauses {
    fn new<'a>(fields: impl Iterator<Item = &'a str>, dialect: Dialect) -> Self {
        let (mut clauses, mut bracket_depth) = (VecDeque::<Clause>::new(), 0);
        for field in fields {
            let (word, rest) = field.split_at(field.find('=').unwrap_or(field.len()));
            // A formula may read a measure whose name is a keyword.
            let is_in_formula = clauses.back().is_some_and(|clause| clause.keyword == "param");
            let is_keyword = KEYWORDS.contains(&word) || (clauses.is_empty() && statistic_named(word).is_some());
            if is_keyword && bracket_depth == 0 && !is_in_formula {
                clauses.push_back(Clause { keyword: word.into(), text: rest.into() });
            } else if let Some(clause) = clauses.back_mut() {
                clause.text += &format!(" {field}");
            } else {
                clauses.push_back(Clause { keyword: String::new(), text: field.into() });
            }
            bracket_depth += field.matches(['(', '{']).count() as i64 - field.matches([')', '}']).count() as i64;
        }
        Self { remaining: clauses, dialect }
    }

    fn has(&self, keywords: &[&str]) -> bool {
        self.remaining.iter().any(|clause| clause.is(keywords))
    }

    /// The next clause, if it has one of these keywords. A window may stand in between.
    fn take(&mut self, keywords: &[&str]) -> Option<Clause> {
        let next = self.remaining.iter().position(|clause| clause.is(keywords) || !clause.is(&["from", "to"]))?;
        if self.remaining[next].is(keywords) { self.remaining.remove(next) } else { None }
    }

    fn expression(&self, text: &str) -> Result<Expression, Diagnostic> {
        Expression::parse(&text.trim_start_matches([' ', '=']).replace("par('", "('"), self.dialect)
    }

    fn take_kind(&mut self) -> Result<MeasureKind, Diagnostic> {
        let Some(Clause { keyword, text }) = self.remaining.front().cloned() else { refuse!("it asks for nothing") };
        if keyword == "trig" {
            return Ok(MeasureKind::Duration);
        }
        if keyword == "when" {
            return Ok(MeasureKind::Time(self.take_instant(&["when"])?));
        }
        self.remaining.pop_front();
        let signal = self.expression(&text)?;
        if let Some(statistic) = statistic_named(&keyword) {
            return Ok(MeasureKind::Over(statistic, signal));
        }
        match keyword.as_str() {
            "param" | "" if self.remaining.is_empty() => Ok(MeasureKind::Formula(signal)),
            "find" | "" => Ok(MeasureKind::Value(signal, self.take_instant(&["at", "when"])?)),
            "deriv" | "derivative" => Ok(MeasureKind::Rate(signal, self.take_instant(&["at", "when"])?)),
            _ => refuse!("`{keyword}` cannot start a measure"),
        }
    }

    /// One end of the window, if a clause with one of these keywords gives it.
    fn take_bound(&mut self, keywords: &[&str]) -> Result<Option<Instant>, Diagnostic> {
        if self.has(keywords) { self.take_instant(keywords).map(Some) } else { Ok(None) }
    }

    fn take_instant(&mut self, keywords: &[&str]) -> Result<Instant, Diagnostic> {
        let Some(clause) = self.take(keywords) else { refuse!("it lacks `{}`", keywords.join("` or `")) };
        if clause.is(&["at", "from", "to"]) {
            self.expression(&clause.text).map(Instant::At)
        } else if clause.text.trim().is_empty() {
            self.take_instant(&["at"])
        } else {
            self.take_crossing(&clause)
        }
    }

    /// The crossing that a `when`, `trig` or `targ` clause starts.
    fn take_crossing(&mut self, start: &Clause) -> Result<Instant, Diagnostic> {
        let (signal, level) = match (self.take(&["val"]), start.text.split_once('=')) {
            (Some(level), _) => (start.text.as_str(), level.text),
            (None, Some((signal, level))) => (signal, level.to_owned()),
            (None, None) => refuse!("`{}` needs a value to pass, as in `v(out)=1`", start.keyword),
        };
        let (mut delay, mut edge, mut count) = (None, Edge::Either, Some(self.expression("1")?));
        while let Some(Clause { keyword, text }) = self.take(&["td", "rise", "fall", "cross"]) {
            let value = if text.ends_with("last") { None } else { Some(self.expression(&text)?) };
            match keyword.as_str() {
                "td" => delay = value,
                "rise" => (edge, count) = (Edge::Rise, value),
                "fall" => (edge, count) = (Edge::Fall, value),
                _ => (edge, count) = (Edge::Either, value),
            }
        }
        Ok(Instant::Crossing { sides: [self.expression(signal)?, self.expression(&level)?], delay, edge, count })
    }
}
