//! The rules of PSpice.

use super::rules::{ChargeForm, Conditional, Consequence, Pitfall, Rules, Trigger, Truth, UndeclaredParameter};
use crate::finding::Severity::{Error, Warning};

pub(super) const RULES: Rules = Rules {
    name: "PSpice",
    is_native: false,
    ngspice_mode: "ps",
    stated_by_modes: &["ps"],

    byte_order_mark: Some(Warning),
    is_ascii_only: true,
    max_line_length: Some(132),
    encrypted_text: Warning,
    unknown_line: Error,
    runs_scripts: false,
    include_directive: ".INC",
    lib_needs_section: false,
    searches_library_folders: true,

    reads_greek_mu: false,
    reads_infix_suffix: false,
    reads_suffix_after_braces: false,

    needs_braces: true,
    temperature_name: "temp",
    predefined_names: &["vt", "gmin", "tnom", "reltol", "abstol", "vntol", "chgtol"],
    truth: Truth::NonZero,
    conditional: Conditional::Function,
    caret_is_xor: true,
    odd_power_keeps_sign: true,
    pwr_keeps_sign: false,
    has_pwrs: true,
    has_pwl_function: false,
    limit_clamps: true,
    has_terminal_currents: true,
    pitfalls: PITFALLS,

    extra_element_letters: &[],
    has_parasitics: false,
    adds_inductor_resistance: false,
    has_hysteretic_core: false,
    charge_form: ChargeForm::Absent,
    keyless_capacitor_is_charge: false,
    value_may_read_circuit: false,
    model_value_is_factor: true,
    zero_resistance: Consequence { severity: Error, effect: "PSpice rejects a resistance of 0" },
    b_is_gaasfet: true,
    gain_may_be_parameter: false,
    stretches_zero_edges: false,
    has_relative_pwl_times: false,
    has_smooth_switch: false,

    floating_node: Consequence { severity: Error, effect: "PSpice rejects it as floating" },
    needs_two_connections: true,
    source_only_node_floats: true,
    self_controlled_source_conducts: false,
    switch_control_conducts: true,
    rejects_voltage_source_loops: true,

    needs_params_keyword: true,
    allows_nested_definitions: false,
    finds_subcircuit_by_first_word: false,
    param_needs_condition: false,
    undeclared_parameter: UndeclaredParameter::Rejected,

    holds_element_ic: true,
    ic_takes_node_pair: true,
    ic_holds_in_every_analysis: true,
    has_meas: false,
    meas_counts_from_first_saved: false,
    compresses_waveforms: false,
};

const PITFALLS: &[Pitfall] = &[
    Pitfall {
        names: &["^"],
        trigger: Trigger::Always,
        severity: Warning,
        rule: "caret",
        message: "reads `^` as XOR, not as a power; write a product or `**`",
    },
    Pitfall {
        names: &["ddt"],
        trigger: Trigger::Always,
        severity: Warning,
        rule: "ddt",
        message: "evaluates `ddt` in a transient only",
    },
    Pitfall {
        names: &["idt"],
        trigger: Trigger::Always,
        severity: Error,
        rule: "function",
        message: "calls the integral `SDT`, not `idt`",
    },
    Pitfall {
        names: &["?:"],
        trigger: Trigger::Always,
        severity: Error,
        rule: "function",
        message: "documents no `? :`; write if(condition, a, b)",
    },
];
