//! The name of a parameter, and what the parameter measures.

use scspice_common::units::Unit;
use std::fmt;

/// The name of the list of ZARCs in a cell file.
pub(crate) const ZARCS: &str = "zarcs";
/// The name of the redox branch's table in a cell file.
pub(crate) const REDOX: &str = "redox";

/// What a parameter measures. This decides its unit, its valid range, and how it scales in a bank and with wear.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// An inductance, in H.
    Inductance,
    /// A resistance, in Ω.
    Resistance,
    /// A capacitance in F, or the coefficient of a constant-phase element in F·s^(d−1).
    Capacitance,
    /// A time constant, in s.
    Time,
    /// An exponent, above 0 and at most 1.
    Exponent,
}

/// Names a parameter as the cell file does (`rs`, `zarcs[0].tau`, `redox.c`), and declares what it measures.
///
/// Each kind of cell declares the keys of its parameters in its file in [`kinds`](crate::kinds).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key {
    /// The list or table that holds the parameter; empty for none.
    pub group: &'static str,
    /// The parameter's position in its list, if it is in one.
    pub index: Option<usize>,
    /// The last part of the parameter's name.
    pub name: &'static str,
    role: Role,
    /// The unit to show, where it is not the role's.
    symbol: Option<&'static str>,
}

impl Key {
    /// The series inductance, which any kind of cell may have.
    pub const SERIES_INDUCTANCE: Self = Self::new("ls", Role::Inductance);
    /// The series resistance, which any kind of cell may have.
    pub const SERIES_RESISTANCE: Self = Self::new("rs", Role::Resistance);
    /// The leakage resistance, which any kind of cell may have.
    pub const LEAKAGE: Self = Self::new("leakage", Role::Resistance);

    /// Declares a parameter that is in no list or table.
    pub const fn new(name: &'static str, role: Role) -> Self {
        Self { group: "", index: None, name, role, symbol: None }
    }

    /// The same parameter in the table `group`, or at `index` in the list `group`.
    pub(crate) const fn within(self, group: &'static str, index: Option<usize>) -> Self {
        Self { group, index, ..self }
    }

    /// The same parameter, shown in another unit than that of its role.
    pub(crate) const fn shown_in(self, symbol: &'static str) -> Self {
        Self { symbol: Some(symbol), ..self }
    }

    /// Whether the parameter belongs to a ZARC.
    pub fn is_in_zarc(self) -> bool {
        self.group == ZARCS
    }

    /// Whether the parameter belongs to the redox branch.
    pub fn is_in_redox(self) -> bool {
        self.group == REDOX
    }

    /// What the parameter measures.
    pub fn role(self) -> Role {
        self.role
    }

    /// The unit in which a user writes the parameter.
    pub fn unit(self) -> Unit {
        match self.role {
            Role::Inductance => Unit::Henry,
            Role::Resistance => Unit::Ohm,
            Role::Capacitance => Unit::Farad,
            Role::Time => Unit::Second,
            Role::Exponent => Unit::Ratio,
        }
    }

    /// The parameter's unit as it is shown to a user.
    pub fn symbol(self) -> &'static str {
        self.symbol.unwrap_or(self.unit().symbol())
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self.group, self.index) {
            ("", _) => f.write_str(self.name),
            (group, None) => write!(f, "{group}.{}", self.name),
            (group, Some(index)) => write!(f, "{group}[{index}].{}", self.name),
        }
    }
}
