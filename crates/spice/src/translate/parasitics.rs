//! LTspice's `Rser=`, `Lser=`, `Rpar=`, `Cpar=` and `RLshunt=`, as elements of their own.

use super::{Purpose, Translator};
use crate::Card;
use crate::expression::whole_literal;
use crate::words::unbraced;
use crate::write::number;
use scspice_common::Diagnostic;

/// The keys in the order in which their elements are written. `rlshunt` lies across `lser`, and so comes after it.
pub(super) const PARASITIC_KEYS: [&str; 5] = ["rser", "lser", "rpar", "cpar", "rlshunt"];

impl Translator<'_> {
    /// Writes an element's parasitics as elements, and returns the nodes that are left for the element itself.
    pub(super) fn expand_parasitics(
        &mut self,
        card: &Card,
        default_rser: Option<&str>,
    ) -> Result<[String; 2], Diagnostic> {
        let [plus, minus] = [0, 1].map(|k| card.words[k].clone());
        let multiplier = card.get("m").map_or(String::new(), |count| format!(" m={count}"));
        let (mut inner, mut lser_nodes) = (plus.clone(), None);
        for key in PARASITIC_KEYS {
            let default = if key == "rser" { default_rser } else { None };
            let Some(text) = card.get(key).or(default) else { continue };
            let Some(value) = self.parasitic_value(card, key, text)? else { continue };
            if card.get(key).is_some() && self.purpose == Purpose::Simulation {
                self.changes.note(card, "`Rser=`, `Lser=`, `Rpar=` and the like are elements of their own");
            }
            let nodes = match key {
                "rser" | "lser" => {
                    let outer = std::mem::replace(&mut inner, self.new_node());
                    format!("{outer} {inner}")
                }
                "rlshunt" => match lser_nodes.take() {
                    Some(nodes) => nodes,
                    None => continue,
                },
                _ => format!("{plus} {minus}"),
            };
            let name = format!("{}{}_{}", key[..1].to_uppercase(), &key[1..], card.label());
            self.push(card, format!("{name} {nodes} {value}{multiplier}"));
            if key == "lser" {
                lser_nodes = Some(nodes);
            }
        }
        Ok([inner, minus])
    }

    /// The value of a parasitic's element; `None` for the number 0.
    ///
    /// A parasitic of 0 is absent, which is not what ngspice makes of a resistance of 0. So an expression that gives 0
    /// becomes 1 nΩ in series, and 1e18 Ω in parallel.
    fn parasitic_value(&mut self, card: &Card, key: &str, text: &str) -> Result<Option<String>, Diagnostic> {
        if let Some(literal) = whole_literal(unbraced(text), self.origin.dialect) {
            return Ok((literal.value != 0.0).then(|| number(literal.value)));
        }
        let value = self.expression(card, text)?;
        Ok(Some(match key {
            "rser" => format!("{{max({value},1e-9)}}"),
            "rpar" | "rlshunt" => format!("{{({value})>0 ? ({value}) : 1e18}}"),
            _ => format!("{{{value}}}"),
        }))
    }
}
