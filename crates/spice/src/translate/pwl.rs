//! Piecewise-linear sources with a file, relative times or repeats.

use super::Translator;
use crate::files::locate;
use crate::{Card, Entry, Scope};
use scspice_common::{Diagnostic, refuse, text};
use std::path::Path;

const MAX_FILE_BYTES: u64 = 32 << 20;
const MAX_POINTS: usize = 1_000_000;

#[derive(Clone, Copy, PartialEq)]
struct Point {
    time: f64,
    value: f64,
}

/// A `repeat` whose `endrepeat` has not been read yet.
#[derive(Clone, Copy)]
struct Repeat {
    first_point: usize,
    /// The time, in s, from which the times within it count.
    start_time: f64,
    /// How often it runs; `None` for ever.
    count: Option<f64>,
}

/// A waveform as plain points at absolute times.
#[derive(Default)]
struct Pwl {
    points: Vec<Point>,
    /// The time, in s, from which the points repeat for ever, if they do.
    loops_from: Option<f64>,
}

impl Translator<'_> {
    /// The waveform as plain points, if it has a file, relative times or repeats.
    pub(super) fn pwl(&mut self, card: &Card, fields: Vec<String>) -> Result<Option<String>, Diagnostic> {
        let has_repeat = fields.iter().any(|field| field.eq_ignore_ascii_case("repeat"));
        let has_relative_time =
            self.rules.has_relative_pwl_times && fields.iter().step_by(2).any(|time| time.starts_with('+'));
        let fields = match file_name(card, &fields) {
            Some(name) => self.read_fields(card, name)?,
            None if has_repeat || has_relative_time => fields,
            None => return Ok(None),
        };
        self.changes.note(card, "a PWL's file, repeats and relative times are written out");
        Ok(Some(Pwl::evaluate(&fields, &self.hierarchy.top().scope)?.into_text()))
    }

    /// The fields of a file of times and values.
    fn read_fields(&mut self, card: &Card, name: &str) -> Result<Vec<String>, Diagnostic> {
        let Some(path) = locate(self.files, name, Path::new(&*card.line.file))
            .filter(|path| self.files.entry(path) == Some(Entry::File))
        else {
            refuse!("cannot find {}; put it beside the deck", text::excerpt(name))
        };
        let content = text::decode(&self.files.read(&path, MAX_FILE_BYTES)?)?;
        self.changes.files.push(path);
        let rows = content.lines().filter(|line| !line.trim_start().starts_with(['*', ';', '#']));
        Ok(rows.flat_map(|row| card.split_list(row)).collect())
    }
}

/// The name in `PWL file=NAME`, `PWL(file=NAME)` or `PWL FILE NAME`.
fn file_name<'a>(card: &'a Card, fields: &'a [String]) -> Option<&'a str> {
    let in_brackets =
        card.text.to_lowercase().find("(file=").map(|at| card.text[at + "(file=".len()..].trim_end_matches(')'));
    let after_keyword = fields.iter().skip_while(|field| !field.eq_ignore_ascii_case("file")).nth(1);
    let name = card.get("file").or(in_brackets).or(after_keyword.map(String::as_str))?;
    Some(name.trim_matches('"'))
}

impl Pwl {
    fn evaluate(fields: &[String], scope: &Scope) -> Result<Self, Diagnostic> {
        let (mut pwl, mut repeat) = (Self::default(), None);
        let mut fields = fields.iter().map(String::as_str);
        while let Some(field) = fields.next() {
            let mut next_number = || scope.number(fields.next().unwrap_or(""));
            let (first_point, end_time) = (pwl.points.len(), pwl.end_time());
            match (field.to_lowercase().as_str(), repeat) {
                ("repeat", _) => {}
                ("for", _) => repeat = Some(Repeat { first_point, start_time: end_time, count: Some(next_number()?) }),
                ("forever", _) => repeat = Some(Repeat { first_point, start_time: end_time, count: None }),
                ("endrepeat", Some(Repeat { start_time, count: None, .. })) => pwl.loops_from = Some(start_time),
                ("endrepeat", Some(Repeat { first_point, start_time, count: Some(count) })) => {
                    pwl.repeat_from(first_point, end_time - start_time, count)?;
                    repeat = None;
                }
                _ => {
                    let offset =
                        if field.starts_with('+') { end_time } else { repeat.map_or(0.0, |repeat| repeat.start_time) };
                    pwl.points.push(Point { time: offset + scope.number(field)?, value: next_number()? });
                }
            }
        }
        Ok(pwl)
    }

    fn end_time(&self) -> f64 {
        self.points.last().map_or(0.0, |point| point.time)
    }

    /// Adds copies of the points from `first_point` on, each `period` s later, so that they run `count` times in all.
    fn repeat_from(&mut self, first_point: usize, period: f64, count: f64) -> Result<(), Diagnostic> {
        let cycle = self.points[first_point..].to_vec();
        if count * cycle.len().max(1) as f64 > MAX_POINTS as f64 {
            refuse!("the repeats are past the limit of {MAX_POINTS} points");
        }
        for k in 1..count as usize {
            self.points.extend(cycle.iter().map(|&point| Point { time: point.time + k as f64 * period, ..point }));
        }
        Ok(())
    }

    fn into_text(mut self) -> String {
        // ngspice needs every time to be later than the one before.
        self.points.dedup();
        let (mut pairs, mut latest_time) = (Vec::new(), -1.0);
        for Point { time, value } in self.points {
            latest_time = time.max(latest_time + 1e-9 * f64::max(latest_time, 1e-3));
            pairs.push(format!("{latest_time:e} {value:e}"));
        }
        let repeat = self.loops_from.map_or(String::new(), |time| format!(" r={time:e}"));
        format!("PWL({}){repeat}", pairs.join(" "))
    }
}
