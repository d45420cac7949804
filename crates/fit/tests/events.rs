//! The worked example of Islam et al. 2011, section 3, with its dropped digits restored.

use scspice_fit::procedures::events::Immediate;

#[test]
fn the_formulas_give_the_worked_examples_figures() {
    let found = Immediate::new(30.0, [0.05, 0.45], 37.0, [0.0, 2.25]);
    // The paper carries on with 190 F/V, and with 100 F for the delayed branch.
    let rounded = Immediate { c1: 190.0, ..found };
    for (value, printed, last_digit) in [
        (found.c0, 270.0, 1.0),
        (found.c1, 198.5, 0.1),
        (rounded.resistance(2.25, 0.05, 14.01), 0.90, 0.01),
        (rounded.further_capacitance(1.98), 102.5, 0.1),
        (rounded.resistance(1.98, 0.05, 85.25), 5.20, 0.01),
        (rounded.further_capacitance(1.5) - 100.0, 227.5, 0.1),
    ] {
        assert!((value - printed).abs() <= last_digit / 2.0, "{value} is not {printed}");
    }
}
