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
        let new_value = self.source_value(card, &words)?;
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
    fn source_value(&mut self, card: &Card, words: &[&str]) -> Result<Option<String>, Diagnostic> {
        // With a value beside it, an external source crashes ngspice 39.
        if words.iter().any(|word| word.eq_ignore_ascii_case("external")) {
            return Ok(Some("external".into()));
        }
        for (start, word) in words.iter().enumerate() {
            let Some(kind) = WAVEFORMS.into_iter().find(|kind| is_keyword(word, kind)) else { continue };
            let end = (start..words.len()).find(|&k| ["ac", "dc"].contains(&&*words[k].to_lowercase()));
            let end = end.unwrap_or(words.len());
            let fields = card.split_list(&words[start..end].join(" ")[kind.len()..]);
            let Some(waveform) = self.waveform(card, kind, fields)? else { return Ok(None) };
            return Ok(Some([&words[..start], &words[end..], &[&waveform]].concat().join(" ")));
        }
        Ok(self.startup_ramp(card, words))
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
            ("pulse", _) => Ok(self.pulse(card, fields)),
            ("sine" | "sin", [_, _, _, _, _, _, cycles]) if !is_zero(cycles) => {
                refuse!("ngspice's sine has no number of cycles; write it as a B source")
            }
            ("sine", _) => Ok(Some(format!("SIN({})", fields[..fields.len().min(6)].join(" ")))),
            _ => Ok(None),
        }
    }

    /// A pulse whose edges of no length take 0.1·min(on, period − on), if its own simulator would stretch them so.
    fn pulse(&mut self, card: &Card, mut fields: Vec<String>) -> Option<String> {
        let [_low, _high, _delay, rise, fall, on, rest @ ..] = &mut fields[..] else { return None };
        let stretches_edges = self.origin.is_sure && self.rules.stretches_zero_edges;
        if !stretches_edges || !(is_zero(rise) || is_zero(fall)) || is_zero(on) {
            return None;
        }
        self.changes.note(card, "an edge of no length takes a tenth of the on or off time, as in LTspice");
        let on = unbraced(on);
        let shorter_time = match rest.first() {
            Some(period) if !is_zero(period) => format!("min({on},({})-({on}))", unbraced(period)),
            _ => on.to_owned(),
        };
        for edge in [rise, fall] {
            if is_zero(edge) {
                *edge = format!("{{0.1*({shorter_time})}}");
            }
        }
        Some(format!("PULSE({})", fields.join(" ")))
    }
}

fn is_zero(text: &str) -> bool {
    expression::is_zero(text, Dialect::Ngspice)
}
