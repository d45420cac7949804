//! Sources that stand beside the cell while a drive runs: a battery, a charger or a solar cell.

use super::drive::Drive;
use super::implicit::Thevenin;

/// The most rounds in which a supply of constant power and the rest find their common voltage.
const MAX_ITERATIONS: usize = 200;

/// A source across the pins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Supply {
    /// A charger of constant current, which takes nothing back.
    Current {
        /// The current, in A.
        current: f64,
        /// The voltage limit, in V.
        voltage: f64,
    },
    /// A charger of constant power, which takes nothing back.
    Power {
        /// The power, in W.
        power: f64,
        /// The voltage limit, in V.
        voltage: f64,
    },
    /// A voltage behind a resistor.
    Battery {
        /// The voltage less the drop of any diode, in V.
        voltage: f64,
        /// The resistance, in Ω.
        resistance: f64,
        /// Whether a diode keeps it from taking anything back.
        has_diode: bool,
    },
}

/// The supply of the whole run, and that of the present step.
pub type Supplies = [Option<Supply>; 2];

/// The currents, in A, that flow toward a circuit.
#[derive(Clone, Copy)]
pub(super) struct Currents {
    /// That of the drive and the supplies together.
    pub total: f64,
    pub of_supplies: f64,
}

impl Currents {
    fn with_supply(self, current: f64) -> Self {
        Self { total: self.total + current, of_supplies: self.of_supplies + current }
    }
}

/// The currents into a circuit from a drive with supplies beside it, unless they cannot give the power.
pub(super) fn currents_into(circuit: Thevenin, drive: Drive, supplies: &[Option<Supply>]) -> Option<Currents> {
    match supplies {
        [] => Some(Currents { total: drive.current_into(circuit)?, of_supplies: 0.0 }),
        [None, others @ ..] => currents_into(circuit, drive, others),
        [Some(supply), others @ ..] => supply.beside(circuit, &|circuit| currents_into(circuit, drive, others)),
    }
}

impl Supply {
    /// The supply that the cell sees when a converter of this efficiency stands between it and a power.
    pub fn through_converter(self, efficiency: f64) -> Self {
        match self {
            Self::Power { power, voltage } => Self::Power { power: power * efficiency, voltage },
            Self::Current { .. } | Self::Battery { .. } => self,
        }
    }

    /// The voltage in V to which it charges a cell; infinite for a charger with no limit.
    pub fn level(self) -> f64 {
        let (Self::Current { voltage, .. } | Self::Power { voltage, .. } | Self::Battery { voltage, .. }) = self;
        voltage
    }

    /// The currents into a circuit, where `rest` gives those of everything else into any circuit.
    fn beside(self, circuit: Thevenin, rest: &dyn Fn(Thevenin) -> Option<Currents>) -> Option<Currents> {
        let level = self.level();
        let can_block = !matches!(self, Self::Battery { has_diode: false, .. });
        if can_block && let Some(blocked) = rest(circuit).filter(|found| circuit.voltage(found.total) >= level) {
            return Some(blocked);
        }
        let with_current =
            |current| Some(rest(Thevenin { emf: circuit.voltage(current), ..circuit })?.with_supply(current));
        let unlimited = match self {
            Self::Battery { voltage, resistance, .. } => {
                let share = circuit.resistance / (circuit.resistance + resistance);
                let both =
                    Thevenin { emf: circuit.emf + share * (voltage - circuit.emf), resistance: share * resistance };
                let others = rest(both)?;
                return Some(others.with_supply((voltage - both.voltage(others.total)) / resistance));
            }
            Self::Current { current, .. } => with_current(current)?,
            Self::Power { power, .. } => at_power(power, circuit, &with_current)?,
        };
        if circuit.voltage(unlimited.total) <= level {
            return Some(unlimited);
        }
        let others = rest(Thevenin { emf: level, resistance: 0.0 })?;
        Some(others.with_supply((level - circuit.emf) / circuit.resistance - others.total))
    }
}

/// The currents where a supply gives `power` W. `with_current` gives them for any current of that supply.
fn at_power(power: f64, circuit: Thevenin, with_current: &dyn Fn(f64) -> Option<Currents>) -> Option<Currents> {
    let mut current = Drive::Power(power).current_into(circuit)?;
    for _ in 0..MAX_ITERATIONS {
        let found = with_current(current)?;
        let beside_the_rest = Thevenin { emf: circuit.voltage(found.total - current), ..circuit };
        let next = Drive::Power(power).current_into(beside_the_rest)?;
        if (next - current).abs() <= 1e-12 * next {
            return Some(found);
        }
        current = next;
    }
    None
}
