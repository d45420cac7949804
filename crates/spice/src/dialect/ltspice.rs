//! The rules of LTspice.

use super::rules::{ChargeForm, Conditional, Consequence, Pitfall, Rules, Trigger, Truth, UndeclaredParameter};
use crate::finding::Severity::{Error, Warning};

pub(super) const RULES: Rules = Rules {
    name: "LTspice",
    is_native: false,
    ngspice_mode: "lt",
    stated_by_modes: &["lt", "ltps"],

    byte_order_mark: None,
    is_ascii_only: false,
    max_line_length: None,
    encrypted_text: Warning,
    unknown_line: Warning,
    runs_scripts: false,
    include_directive: ".include",
    lib_needs_section: false,
    searches_library_folders: true,
    deck_overrides_libraries: true,

    reads_greek_mu: true,
    may_read_atto: false,
    reads_infix_suffix: true,
    reads_suffix_after_braces: true,

    needs_braces: false,
    temperature_name: "temp",
    predefined_names: &["k", "q", "boltz", "echarge", "kelvin", "planck", "gmin", "tnom", "true", "false"],
    truth: Truth::AboveHalf,
    conditional: Conditional::Function,
    caret_is_xor: true,
    odd_power_keeps_sign: true,
    pwr_keeps_sign: false,
    has_pwrs: true,
    has_pwl_function: false,
    limit_clamps: true,
    has_terminal_currents: true,
    pitfalls: PITFALLS,

    // These start its frequency response analyser and that analyser's probe.
    extra_element_letters: &['@', '&'],
    has_parasitics: true,
    adds_inductor_resistance: true,
    has_hysteretic_core: true,
    charge_form: ChargeForm::WithX,
    keyless_capacitor_is_charge: false,
    value_may_read_circuit: true,
    model_value_is_factor: true,
    zero_resistance: Consequence { severity: Error, effect: "LTspice rejects a resistance of 0" },
    b_is_gaasfet: false,
    gain_may_be_parameter: true,
    stretches_zero_edges: true,
    zero_on_time_is_sharp: true,
    lengthens_short_periods: true,
    has_relative_pwl_times: true,
    has_smooth_switch: true,
    vdmos_has_sharp_threshold: true,

    floating_node: Consequence { severity: Warning, effect: "LTspice ties it to ground through 1e-12 S" },
    needs_two_connections: false,
    source_only_node_floats: true,
    self_controlled_source_conducts: true,
    switch_control_conducts: false,
    rejects_voltage_source_loops: true,

    needs_params_keyword: false,
    allows_nested_definitions: true,
    writes_name_helper: false,
    finds_subcircuit_by_first_word: false,
    param_needs_condition: false,
    undeclared_parameter: UndeclaredParameter::PassedOn,

    holds_element_ic: true,
    ic_takes_node_pair: true,
    ic_holds_in_every_analysis: true,
    ic_resistance: 0.0,
    step_needs_charge: false,
    has_meas: true,
    meas_counts_from_first_saved: true,
    compresses_waveforms: true,
};

const PITFALLS: &[Pitfall] = &[
    Pitfall {
        names: &["^"],
        trigger: Trigger::Always,
        severity: Warning,
        rule: "caret",
        message: "reads `^` as XOR, not as a power; write a product or `**`",
    },
    // This is only a warning, since newer versions take `? :`.
    Pitfall {
        names: &["?:"],
        trigger: Trigger::Always,
        severity: Warning,
        rule: "function",
        message: "documents no `? :`; write if(condition, a, b)",
    },
];
