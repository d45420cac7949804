//! What the Verilog-A module and the FMU have in common.

use crate::library::header::identity;
use crate::library::text::comment;
use scspice_common::Result;
use scspice_common::refuse;
use scspice_network::Bank;
use scspice_network::Model;
use scspice_network::equations::{Balances, Equations, Host, Interface, Parameter};

/// Each has its own lines in a module, and its own matrix in an FMU.
const MAX_DISTINCT_CELLS: usize = 1000;

/// A bank of copies of one set of equations. Identical cells are lumped into one.
pub struct EquationSystem {
    pub equations: Equations,
    pub balances: Balances,
    pub bank: Bank,
    /// The rated voltage of one copy, in V.
    pub rated_voltage: f64,
}

impl EquationSystem {
    pub fn new(model: &Model) -> Result<Self> {
        let (network, bank) = if model.bank().has_distinct_cells() {
            (model.network().clone(), *model.bank())
        } else {
            (model.whole_network(), Bank::default())
        };
        if bank.series * bank.parallel > MAX_DISTINCT_CELLS {
            refuse!("an export takes up to {MAX_DISTINCT_CELLS} cells with a spread or balancing resistors");
        }
        let equations = Equations::new(&network, Interface { initial: true, thermal_pin: false, host: Host::IDEAL });
        Ok(Self { balances: Balances::new(&equations), equations, bank, rated_voltage: network.rated_voltage })
    }
}

/// Whether a parameter is a voltage; the others are factors.
pub fn is_a_voltage(parameter: Parameter) -> bool {
    matches!(parameter, Parameter::InitialVoltage | Parameter::InitialCondition | Parameter::InitialRedoxVoltage)
}

/// What the part is, as lines that are safe behind `//`.
pub fn about(model: &Model, surroundings: &str) -> Vec<String> {
    let lines =
        identity(model, model.cell().name(), surroundings).into_iter().flat_map(|paragraph| comment(&paragraph));
    // C reads `??/` as a backslash, which would continue the comment, and Verilog a back quote as a directive.
    lines.map(|line| line.replace("??", "? ?").replace("??", "? ?").replace('`', "'")).collect()
}

/// A cell's name as C and Verilog allow it.
pub fn identifier(name: &str) -> String {
    let lead = if name.starts_with(|c: char| c.is_ascii_digit()) { "_" } else { "" };
    format!("{lead}{}", name.replace(|c: char| !c.is_ascii_alphanumeric(), "_"))
}
