//! Independent sources.

use super::parts::PARASITICS;
use super::{Translator, unbraced};
use crate::expression::literal;
use crate::words::is_flag;
use crate::words::is_keyword;
use crate::{Card, Dialect};
use scspice_common::{Diagnostic, refuse, text};
use std::path::Path;

const SHAPES: [&str; 7] = ["pulse", "sine", "sin", "pwl", "exp", "sffm", "am"];
/// How long LTspice's `startup` takes to bring a supply up.
const STARTUP: &str = "20u";
const LARGEST_TABLE: u64 = 32 << 20;
const MOST_POINTS: usize = 1_000_000;

fn is_zero(text: &str) -> bool {
    literal(unbraced(text), Dialect::Ngspice).is_ok_and(|(rest, number)| rest.is_empty() && number.value == 0.0)
}

impl Translator<'_> {
    pub(super) fn source(&mut self, card: &Card) -> Result<(), Diagnostic> {
        if let Some(key) = ["wavefile", "stimulus", "tbl", "r", "trigger", "time_scale_factor", "value_scale_factor"]
            .into_iter()
            .find(|&key| card.get(key).is_some() && (key != "r" || card.words.len() == 2))
        {
            refuse!("ngspice has no source of `{key}=`; write it as PWL, or as a B source");
        }
        let [plus, minus] = self.parasitics(card, None)?;
        let words: Vec<&str> = card.words[2..].iter().map(String::as_str).filter(|word| !is_flag(word)).collect();
        if words.len() + 2 < card.words.len() {
            self.changes.warn(card, "`load` is left out, so the source goes on drawing its current at 0 V");
        }
        let shape = words
            .iter()
            .enumerate()
            .find_map(|(k, word)| Some((k, SHAPES.into_iter().find(|own| is_keyword(word, own))?)));
        let value = match shape {
            // With a value beside it, an external source crashes ngspice 39.
            _ if words.iter().any(|word| word.eq_ignore_ascii_case("external")) => Some("external".into()),
            Some((start, shape)) => {
                let end = (start..words.len()).find(|&k| ["ac", "dc"].contains(&&*words[k].to_lowercase()));
                let end = end.unwrap_or(words.len());
                let waveform =
                    self.waveform(card, shape, card.split_list(&words[start..end].join(" ")[shape.len()..]))?;
                waveform.map(|own| [&words[..start], &words[end..], &[&own]].concat().join(" "))
            }
            None if self.has_flag("startup") && self.current == 0 => {
                let level = words.iter().find(|word| !word.eq_ignore_ascii_case("dc")).copied().or(card.get("dc"));
                let level = level.filter(|level| !level.eq_ignore_ascii_case("ac") && !is_zero(level));
                level
                    .into_iter()
                    .for_each(|_| self.changes.note(card, "for `startup`, a supply rises from 0 in 20 us"));
                level.map(|level| format!("PWL(0 0 {STARTUP} {level})"))
            }
            None => None,
        };
        let is_own = |(key, _): &&(String, String)| {
            !PARASITICS.contains(&key.as_str()) && !["file", "tripdv", "tripdt"].contains(&key.as_str())
        };
        let others: Vec<_> = card.assignments.iter().filter(is_own).collect();
        if value.is_none() && others.len() == card.assignments.len() && words.len() + 2 == card.words.len() {
            return self.keep(card);
        }
        let others = others.iter().filter(|(key, _)| value.is_none() || key != "dc");
        let others: String = others.map(|(key, value)| format!(" {key}={value}")).collect();
        let value = value.unwrap_or_else(|| words.join(" "));
        self.keep(&card.with_text(format!("{} {plus} {minus} {value}{others}", card.label())))
    }

    /// The waveform, if ngspice needs it written otherwise.
    fn waveform(&mut self, card: &Card, shape: &str, mut fields: Vec<String>) -> Result<Option<String>, Diagnostic> {
        match (shape, &mut fields[..]) {
            ("pwl", _) => return self.table_of_times(card, fields),
            ("sine" | "sin", [_, _, _, _, _, _, cycles]) if !is_zero(cycles) => {
                refuse!("ngspice's sine has no number of cycles; write it as a B source")
            }
            ("sine", _) => return Ok(Some(format!("SIN({})", fields[..fields.len().min(6)].join(" ")))),
            ("pulse", [_, _, _, rise, fall, on, rest @ ..])
                if self.origin.is_surely(Dialect::Ltspice) && (is_zero(rise) || is_zero(fall)) && !is_zero(on) =>
            {
                self.changes.note(card, "an edge of no length takes a tenth of the on or off time, as in LTspice");
                let period = rest.first().filter(|period| !is_zero(period));
                let shorter = period.map_or(unbraced(on).to_owned(), |own| {
                    format!("min({0},({1})-({0}))", unbraced(on), unbraced(own))
                });
                [rise, fall]
                    .into_iter()
                    .filter(|edge| is_zero(edge))
                    .for_each(|edge| *edge = format!("{{0.1*({shorter})}}"));
            }
            _ => return Ok(None),
        }
        Ok(Some(format!("PULSE({})", fields.join(" "))))
    }

    /// A PWL with a file, relative times or repeats, as plain points.
    fn table_of_times(&mut self, card: &Card, mut fields: Vec<String>) -> Result<Option<String>, Diagnostic> {
        let is_word = |field: &String, word: &str| field.eq_ignore_ascii_case(word);
        let beside = fields.iter().position(|field| is_word(field, "file")).and_then(|k| fields.get(k + 1));
        let within = card.text.to_lowercase().find("(file=").map(|at| card.text[at + 6..].trim_end_matches(')'));
        let file =
            card.get("file").or(within).or(beside.map(String::as_str)).map(|name| name.trim_matches('"').to_owned());
        if let Some(name) = &file {
            let Some(path) = crate::source::locate(name, Path::new(&*card.line.file)).filter(|path| path.is_file())
            else {
                refuse!("cannot find {}; put it beside the deck", text::excerpt(name))
            };
            let content = text::decode(&text::read_bytes(&path, LARGEST_TABLE)?)?;
            let rows = content.lines().filter(|line| !line.trim_start().starts_with(['*', ';', '#']));
            fields = rows.flat_map(|row| card.split_list(row)).collect();
            self.changes.files.push(path);
        }
        let is_relative = |time: &String| time.starts_with('+') && self.origin.dialect == Dialect::Ltspice;
        if file.is_none()
            && !fields.iter().any(|field| is_word(field, "repeat"))
            && !fields.iter().step_by(2).any(is_relative)
        {
            return Ok(None);
        }
        self.changes.note(card, "a PWL's file, repeats and relative times are written out");
        let scope = self.hierarchy.top().scope;
        let (mut points, mut fields, mut tail) = (Vec::<[f64; 2]>::new(), fields.iter(), String::new());
        // The first point of a repeat, the time at which it starts, and how often it runs; none for ever.
        let mut repeat: Option<(usize, f64, Option<f64>)> = None;
        while let Some(field) = fields.next() {
            let (last, mut number) =
                (points.last().map_or(0.0, |point| point[0]), || scope.number(fields.next().map_or("", |own| own)));
            match (field.to_lowercase().as_str(), repeat) {
                ("repeat", _) => {}
                ("for", _) => repeat = Some((points.len(), last, Some(number()?))),
                ("forever", _) => repeat = Some((points.len(), last, None)),
                ("endrepeat", Some((_, from, None))) => tail = format!(" r={from:e}"),
                ("endrepeat", Some((first, from, Some(count)))) => {
                    let once = points[first..].to_vec();
                    if count * once.len().max(1) as f64 > MOST_POINTS as f64 {
                        refuse!("the repeats are past the limit of {MOST_POINTS} points");
                    }
                    let shifted =
                        |k: usize| once.iter().map(move |[time, value]| [time + k as f64 * (last - from), *value]);
                    points.extend((1..count as usize).flat_map(shifted));
                    repeat = None;
                }
                _ => {
                    let from = if field.starts_with('+') { last } else { repeat.map_or(0.0, |own| own.1) };
                    points.push([from + scope.number(field)?, number()?]);
                }
            }
        }
        // ngspice needs every time to be later than the one before.
        points.dedup();
        let mut latest = -1.0;
        let written = points.iter().map(|[time, value]| {
            latest = time.max(latest + 1e-9 * f64::max(latest, 1e-3));
            format!("{latest:e} {value:e}")
        });
        Ok(Some(format!("PWL({}){tail}", written.collect::<Vec<_>>().join(" "))))
    }
}
