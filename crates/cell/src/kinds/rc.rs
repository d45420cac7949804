//! The resistor and capacitor from which branches, ladder stages and the redox branch are made.

use crate::key::{Key, Role};
use serde::{Deserialize, Serialize};

/// A resistor and a capacitor.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rc<T> {
    /// The resistance, in Ω.
    pub r: T,
    /// The differential capacitance dQ/dv, in F.
    pub c: T,
}

/// The keys of the pair in the table `group`, or at `index` in the list `group`.
pub(crate) const fn keys(group: &'static str, index: Option<usize>) -> Rc<Key> {
    Rc {
        r: Key::new("r", Role::Resistance).within(group, index),
        c: Key::new("c", Role::Capacitance).within(group, index),
    }
}
