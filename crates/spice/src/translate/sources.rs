//! Independent sources.

use super::Translator;
use super::parasitics::PARASITIC_KEYS;
use crate::words::{is_flag, is_keyword, unbraced};
use crate::{Card, Dialect, expression};
use scspice_common::{Diagnostic, refuse};

const WAVEFORMS: [&str; 7] = ["pulse", "sine", "sin", "pwl", "exp", "sffm", "am"];
/// The keys of sources that ngspice has nothing like.
const UNSUPPORTED_KEYS: [&str; 7] =
    ["wavefile", "stimulus", "tbl", "r", "trigger", "time_scale_factor", "value_scale_factor"];
/// How long LTspice's `startup` takes to bring a supply up, in s.
const STARTUP_TIME: &str = "20u";

/// What ngspice needs in place of a source's value.
enum Value {
    Waveform(String),
    /// The voltage of a node that other sources drive.
    OfNode(String),
}

impl Translator<'_> {
    pub(super) fn independent_source(&mut self, card: &Card) -> Result<(), Diagnostic> {
        // After a waveform, `r=` is ngspice's own time from which a PWL repeats.
        let is_given = |key: &&str| card.get(key).is_some() && (*key != "r" || card.words.len() == 2);
        if let Some(key) = UNSUPPORTED_KEYS.into_iter().find(is_given) {
            refuse!("ngspice has no source of `{key}=`; write it as PWL, or as a B source");
        }
        let [plus, minus] = self.expand_parasitics(card, None)?;
        let words: Vec<&str> = card.words[2..].iter().map(String::as_str).filter(|word| !is_flag(word)).collect();
        let has_flags = words.len() + 2 < card.words.len();
        if has_flags {
            self.changes.warn(card, "`load` is left out, so the source goes on drawing its current at 0 V");
        }
        let new_value = match self.source_value(card, &words)? {
            Some(Value::OfNode(node)) => return self.copy_of_node(card, [&plus, &minus], &node),
            Some(Value::Waveform(text)) => Some(text),
            None => None,
        };
        let is_dropped = |key: &str| PARASITIC_KEYS.contains(&key) || ["file", "tripdv", "tripdt"].contains(&key);
        if new_value.is_none() && !has_flags && !card.assignments.iter().any(|(key, _)| is_dropped(key)) {
            return self.keep(card);
        }
        let mut others = String::new();
        for (key, value) in &card.assignments {
            let is_replaced = key == "dc" && new_value.is_some();
            if !is_dropped(key) && !is_replaced {
                others += &format!(" {key}={value}");
            }
        }
        let value = new_value.unwrap_or_else(|| words.join(" "));
        self.keep(&card.with_text(format!("{} {plus} {minus} {value}{others}", card.label())))
    }

    /// What replaces `words`, which follow a source's nodes, if ngspice needs them written otherwise.
    fn source_value(&mut self, card: &Card, words: &[&str]) -> Result<Option<Value>, Diagnostic> {
        // With a value beside it, an external source crashes ngspice 39.
        if words.iter().any(|word| word.eq_ignore_ascii_case("external")) {
            return Ok(Some(Value::Waveform("external".into())));
        }
        for (start, word) in words.iter().enumerate() {
            let Some(kind) = WAVEFORMS.into_iter().find(|kind| is_keyword(word, kind)) else { continue };
            let end = (start..words.len()).find(|&k| ["ac", "dc"].contains(&&*words[k].to_lowercase()));
            let end = end.unwrap_or(words.len());
            let fields = card.split_list(&words[start..end].join(" ")[kind.len()..]);
            if let ("sine" | "sin", Ok(fields @ [.., cycles])) = (kind, <&[String; 7]>::try_from(&fields[..]))
                && !is_zero(cycles)
            {
                return Ok(Some(self.sine_burst(card, fields)?));
            }
            let waveform = self.waveform(card, kind, fields)?;
            // ngspice 39 repeats the PWL of a voltage source, but not that of a current source.
            let as_written = || card.get("r").map(|time| format!("{} r={time}", words[start..end].join(" ")));
            if let Some(repeated) = waveform.clone().or_else(as_written).filter(|text| text.contains(" r="))
                && card.letter() == 'i'
            {
                return Ok(Some(Value::OfNode(self.driven_node(card, &repeated)?)));
            }
            let with_others = |waveform: String| [&words[..start], &words[end..], &[&waveform]].concat().join(" ");
            return Ok(waveform.map(with_others).map(Value::Waveform));
        }
        Ok(self.startup_ramp(card, words).map(Value::Waveform))
    }

    /// A new node whose voltage is a waveform.
    fn driven_node(&mut self, card: &Card, waveform: &str) -> Result<String, Diagnostic> {
        let node = self.new_node();
        self.keep(&card.with_text(format!("V{node} {node} 0 {waveform}")))?;
        Ok(node)
    }

    /// A source whose value is the voltage of a node. A voltage source keeps its name, by which its current is read.
    fn copy_of_node(&mut self, card: &Card, [plus, minus]: [&str; 2], node: &str) -> Result<(), Diagnostic> {
        let label = card.label();
        if card.letter() == 'i' {
            let gain = card.get("m").unwrap_or("1");
            return self.keep(&card.with_text(format!("Gscspice_{label} {plus} {minus} {node} 0 {gain}")));
        }
        let inner = self.new_node();
        self.push(card, format!("{label} {plus} {inner} 0"));
        self.push(card, format!("Escspice_{label} {inner} {minus} {node} 0 1"));
        Ok(())
    }

    /// A sine that stops after a number of cycles. It then returns to its first value, offset + amplitude·sin(phase).
    fn sine_burst(&mut self, card: &Card, fields: &[String; 7]) -> Result<Value, Diagnostic> {
        self.changes.note(card, "a sine with a number of cycles is cut off by a B source");
        let (sine, burst) = (self.driven_node(card, &format!("SIN({})", fields[..6].join(" ")))?, self.new_node());
        let mut values: [String; 7] = Default::default();
        for (value, field) in values.iter_mut().zip(fields) {
            *value = format!("({})", self.expression(card, field)?);
        }
        let [offset, amplitude, frequency, delay, _damping, phase, cycles] = values;
        let at_rest = format!("{offset}+{amplitude}*sin({phase}*{})", 1f64.to_radians());
        self.push(card, format!("B{burst} {burst} 0 V=(time<{delay}+{cycles}/{frequency} ? V({sine}) : {at_rest})"));
        Ok(Value::OfNode(burst))
    }

    /// The ramp that LTspice's `.tran … startup` makes of a steady supply at the top level.
    fn startup_ramp(&mut self, card: &Card, words: &[&str]) -> Option<String> {
        if !self.tran_has_flag("startup") || self.current != 0 {
            return None;
        }
        let level = words.iter().copied().find(|word| !word.eq_ignore_ascii_case("dc")).or(card.get("dc"))?;
        if level.eq_ignore_ascii_case("ac") || is_zero(level) {
            return None;
        }
        self.changes.note(card, "for `startup`, a supply rises from 0 in 20 us");
        Some(format!("PWL(0 0 {STARTUP_TIME} {level})"))
    }

    /// The waveform, if ngspice needs it written otherwise.
    fn waveform(&mut self, card: &Card, kind: &str, fields: Vec<String>) -> Result<Option<String>, Diagnostic> {
        match (kind, &fields[..]) {
            ("pwl", _) => self.pwl(card, fields),
            ("pulse", _) => {
                let mut changed = fields.clone();
                self.stretch_edges(card, &mut changed);
                self.lengthen_period(card, &mut changed);
                self.keep_sharp_top(card, &mut changed);
                Ok((changed != fields).then(|| format!("PULSE({})", changed.join(" "))))
            }
            ("sine", _) | ("sin", [_, _, _, _, _, _, _]) => {
                Ok(Some(format!("SIN({})", fields[..fields.len().min(6)].join(" "))))
            }
            _ => Ok(None),
        }
    }

    /// Gives a triangle or a saw, whose on time is 0, the least of one. ngspice 39 would take 0 for the whole run.
    fn keep_sharp_top(&mut self, card: &Card, fields: &mut [String]) {
        let [_low, _high, _delay, rise, fall, on, period, ..] = fields else { return };
        if self.rules.zero_on_time_is_sharp && is_zero(on) && !is_zero(period) && !(is_zero(rise) && is_zero(fall)) {
            self.changes.note(card, "a pulse with no on time has a sharp top");
            *on = format!("{{1e-12*({})}}", unbraced(period));
        }
    }

    /// Makes a pulse's period as long as its edges and its on time, if its own simulator would.
    fn lengthen_period(&mut self, card: &Card, fields: &mut [String]) {
        let [_low, _high, _delay, rise, fall, on, period, ..] = fields else { return };
        if !(self.origin.is_sure && self.rules.lengthens_short_periods) || is_zero(period) {
            return;
        }
        let needed = format!("({})+({})+({})", unbraced(rise), unbraced(fall), unbraced(on));
        let scope = self.hierarchy.alone(self.current).scope;
        if let (Ok(length), Ok(stated)) = (scope.number(&needed), scope.number(period))
            && length > stated * (1.0 + 1e-9)
        {
            self.changes.warn(card, "a pulse is longer than its period, so the period is lengthened, as in LTspice");
            *period = format!("{{max({},{needed})}}", unbraced(period));
        }
    }

    /// Makes a pulse's edges of no length take 0.1·min(on, period − on), if its own simulator would stretch them so.
    fn stretch_edges(&mut self, card: &Card, fields: &mut [String]) {
        let [_low, _high, _delay, rise, fall, on, rest @ ..] = fields else { return };
        let stretches_edges = self.origin.is_sure && self.rules.stretches_zero_edges;
        if !stretches_edges || !(is_zero(rise) || is_zero(fall)) || is_zero(on) {
            return;
        }
        self.changes.note(card, "an edge of no length takes a tenth of the on or off time, as in LTspice");
        let on = unbraced(on);
        let shorter_time = match rest.first() {
            Some(period) if !is_zero(period) => {
                let off = format!("({})-({on})", unbraced(period));
                let has_off_time = !self.hierarchy.alone(self.current).scope.number(&off).is_ok_and(|time| time <= 0.0);
                if has_off_time { format!("min({on},{off})") } else { on.to_owned() }
            }
            _ => on.to_owned(),
        };
        for edge in [rise, fall] {
            if is_zero(edge) {
                *edge = format!("{{0.1*({shorter_time})}}");
            }
        }
    }
}

fn is_zero(text: &str) -> bool {
    expression::is_zero(text, Dialect::Ngspice)
}
