//! Everything in which the dialects differ.

use crate::finding::Severity;

/// How one simulator reads a netlist.
///
/// The parser, the checker, the translator and the writer consult these fields, and never ask which dialect they have.
/// There is no default, so a new dialect has to state every field.
#[derive(Debug)]
pub struct Rules {
    /// The simulator's name, as its makers write it.
    pub name: &'static str,
    /// Whether it is ngspice's own dialect, so that ngspice reads it without translation.
    pub is_native: bool,
    /// The compatibility mode in which ngspice translates this dialect's diodes and switches; empty if none is needed.
    pub ngspice_mode: &'static str,
    /// The compatibility modes by which a user states that a deck is in this dialect.
    pub stated_by_modes: &'static [&'static str],

    // Files and lines.
    /// How bad a byte-order mark or UTF-16 is; `None` if the simulator reads both.
    pub byte_order_mark: Option<Severity>,
    /// Whether statements must be ASCII.
    pub is_ascii_only: bool,
    /// The number of characters after which a line may be cut, if there is one.
    pub max_line_length: Option<usize>,
    /// How bad encrypted text is.
    pub encrypted_text: Severity,
    /// How bad a line is that is no element, directive or comment.
    pub unknown_line: Severity,
    /// Whether `.control` blocks and `*#` lines are run as commands.
    pub runs_scripts: bool,
    /// How the directive that includes a file is written.
    pub include_directive: &'static str,
    /// Whether `.lib FILE` is rejected unless it names a section.
    pub lib_needs_section: bool,
    /// Whether included files are also looked for in the simulator's own folders.
    pub searches_library_folders: bool,
    /// Whether a deck's own definition counts before a library's. Otherwise the first one counts.
    pub deck_overrides_libraries: bool,

    // Numbers.
    /// Whether the Greek letter mu means micro, as the micro sign does in every dialect.
    pub reads_greek_mu: bool,
    /// Whether some versions take the suffix `A` for atto. Otherwise it is a unit.
    pub may_read_atto: bool,
    /// Whether `4k7` is 4.7k. Otherwise the digits after the suffix are dropped.
    pub reads_infix_suffix: bool,
    /// Whether `{x}k` is a thousand times x.
    pub reads_suffix_after_braces: bool,

    // Expressions.
    /// Whether every expression must stand in braces.
    pub needs_braces: bool,
    /// The name of the circuit's temperature, in lower case.
    pub temperature_name: &'static str,
    /// The names that need no definition, apart from the temperature, `time`, `pi` and `e`.
    pub predefined_names: &'static [&'static str],
    /// Which numbers count as true.
    pub truth: Truth,
    /// How a choice between two values is written.
    pub conditional: Conditional,
    /// Whether `^` is exclusive or. Otherwise it is a power.
    pub caret_is_xor: bool,
    /// Whether `(-2)**3` is −8. Otherwise the absolute value is raised.
    pub odd_power_keeps_sign: bool,
    /// Whether `pwr(-2, 3)` is −8. Otherwise the absolute value is raised.
    pub pwr_keeps_sign: bool,
    /// Whether there is `pwrs`, the power that keeps the sign of its base.
    pub has_pwrs: bool,
    /// Whether there is the function `pwl(x, x0, y0, x1, y1, …)`.
    pub has_pwl_function: bool,
    /// Whether `limit(x, low, high)` clamps x.
    pub limit_clamps: bool,
    /// Whether `Id(M1)`, `Ic(Q1)` and `Ix(U1:pin)` read the current into a terminal.
    pub has_terminal_currents: bool,
    /// The operators and functions that the simulator lacks, or reads otherwise than they seem.
    pub pitfalls: &'static [Pitfall],

    // Elements.
    /// The characters other than `a` to `z` with which an element's name may start.
    pub extra_element_letters: &'static [char],
    /// Whether elements take `Rser=`, `Lser=`, `Rpar=` and `Cpar=`.
    pub has_parasitics: bool,
    /// Whether an inductor that is not coupled has 1 mΩ in series unless it states `Rser=`.
    pub adds_inductor_resistance: bool,
    /// Whether an inductor may have a core with hysteresis, given by `Hc=`, `Bs=` and `Br=`.
    pub has_hysteretic_core: bool,
    /// How a capacitor is given by its charge, and an inductor by its flux.
    pub charge_form: ChargeForm,
    /// Whether an expression that stands as a capacitor's value with no `C=` is taken for its charge.
    pub keyless_capacitor_is_charge: bool,
    /// Whether the value of a resistor, capacitor or inductor may read a voltage or a current.
    pub value_may_read_circuit: bool,
    /// Whether `R=`, `C=` or `L=` in a `.model` multiplies an element's value. Otherwise it is only a default.
    pub model_value_is_factor: bool,
    /// What becomes of a resistance of 0.
    pub zero_resistance: Consequence,
    /// Whether a B element is a GaAsFET. Otherwise it is a behavioural source.
    pub b_is_gaasfet: bool,
    /// Whether the gain of a linear controlled source may be a parameter, and not only a number.
    pub gain_may_be_parameter: bool,
    /// Whether an edge of a pulse that has no length takes a tenth of the on or off time.
    pub stretches_zero_edges: bool,
    /// Whether a pulse's on time of 0 is just that. Otherwise it lasts as long as the run.
    pub zero_on_time_is_sharp: bool,
    /// Whether the period of a pulse grows to hold its edges and its on time. Otherwise the pulse is cut short.
    pub lengthens_short_periods: bool,
    /// Whether a time of a PWL source that starts with `+` counts from the point before it.
    pub has_relative_pwl_times: bool,
    /// Whether a switch with a negative `Vh` turns gradually.
    pub has_smooth_switch: bool,
    /// Whether a VDMOS carries nothing below its threshold unless its model has `Ksubthres=`.
    pub vdmos_has_sharp_threshold: bool,

    // Topology.
    /// What becomes of a node that has no DC path.
    pub floating_node: Consequence,
    /// Whether a node may be rejected for having only one connection.
    pub needs_two_connections: bool,
    /// Whether a node that touches only sources may be taken for floating, so that the writer gives it a resistor.
    pub source_only_node_floats: bool,
    /// Whether a current source that reads its own voltage counts as a DC path.
    pub self_controlled_source_conducts: bool,
    /// Whether the simulator puts a large resistor across a switch's control nodes.
    pub switch_control_conducts: bool,
    /// Whether a loop of voltage sources is rejected, such as two cells in parallel would be without a resistor.
    pub rejects_voltage_source_loops: bool,

    // Subcircuits.
    /// Whether `PARAMS:` must stand before the parameters of a subcircuit or an instance.
    pub needs_params_keyword: bool,
    /// Whether one subcircuit may be defined within another.
    pub allows_nested_definitions: bool,
    /// Whether a library of the grounded form holds the helper by which ngspice finds such a name.
    pub writes_name_helper: bool,
    /// Whether a subcircuit with parameters is looked up by what stands before the first `-` or `.` of its name.
    pub finds_subcircuit_by_first_word: bool,
    /// Whether a `.PARAM` in a subcircuit that is included twice fails unless it stands under a condition.
    pub param_needs_condition: bool,
    /// What becomes of a parameter that an instance sets and its subcircuit does not declare.
    pub undeclared_parameter: UndeclaredParameter,

    // Analyses.
    /// Whether `IC=` on an element is held in the operating point. Otherwise it counts only with `UIC`.
    pub holds_element_ic: bool,
    /// Whether `.ic` takes a voltage between two nodes, as `V(a,b)`.
    pub ic_takes_node_pair: bool,
    /// Whether `.ic` holds in `.op`, `.dc`, `.ac` and `.noise`, as it does before a transient.
    pub ic_holds_in_every_analysis: bool,
    /// The resistance in Ω through which an initial condition is held, or 0 where that is not known to matter.
    pub ic_resistance: f64,
    /// Whether its steps stay under three seconds while any capacitor has next to no charge.
    pub step_needs_charge: bool,
    /// Whether there is `.meas`. Otherwise a test bench prints its waveform.
    pub has_meas: bool,
    /// Whether the times of a `.meas` count from where `.tran` starts to save. Otherwise they count from 0 s.
    pub meas_counts_from_first_saved: bool,
    /// Whether waveforms are compressed with loss unless `plotwinsize=0` is set.
    pub compresses_waveforms: bool,
}

/// Which numbers count as true.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Truth {
    /// Every number but 0.
    NonZero,
    /// Every number above 0.5.
    AboveHalf,
}

/// How a choice between two values is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conditional {
    /// `condition ? a : b`
    Operator,
    /// `if(condition, a, b)`
    Function,
}

/// How a capacitor is given by its charge, as `Q=`, and an inductor by its flux, as `Flux=`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChargeForm {
    /// There is no such form.
    Absent,
    /// The expression has to name the element's voltage, as `V(a,b)`.
    WithoutX,
    /// In the expression, `x` is the capacitor's voltage or the inductor's current.
    WithX,
}

/// What becomes of a parameter that an instance sets and its subcircuit does not declare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UndeclaredParameter {
    /// It is dropped without a message.
    Ignored,
    /// The subcircuit can read it all the same.
    PassedOn,
    /// The netlist is rejected.
    Rejected,
}

/// What a simulator does with a fault in a netlist.
#[derive(Debug)]
pub struct Consequence {
    /// How bad the fault is.
    pub severity: Severity,
    /// What the simulator does, as a clause of the finding's message.
    pub effect: &'static str,
}

/// An operator or function that a simulator lacks, or reads otherwise than it seems.
#[derive(Debug)]
pub struct Pitfall {
    /// The operators and functions, in lower case.
    pub names: &'static [&'static str],
    /// For which arguments it matters.
    pub trigger: Trigger,
    /// How bad it is.
    pub severity: Severity,
    /// The name of the checker's rule that reports it.
    pub rule: &'static str,
    /// The finding's message, which follows the simulator's name.
    pub message: &'static str,
}

/// For which arguments a [`Pitfall`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trigger {
    /// For any arguments.
    Always,
    /// If the base of a power may be negative.
    NegativeBase,
    /// If the base of a power may be negative, and its exponent is not known to be even.
    NegativeBaseUnlessEven,
}
