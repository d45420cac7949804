//! The coefficients of ESDIRK4(3)6L\[2\]SA.

pub const STAGES: usize = 6;
/// The coefficient on the diagonal of the Butcher tableau, which all implicit stages share.
pub const DIAGONAL: f64 = 0.25;
/// The time of each stage, as a fraction of the step.
pub const NODES: [f64; STAGES] = [0.0, 0.5, 83.0 / 250.0, 31.0 / 50.0, 17.0 / 20.0, 1.0];
/// The Butcher tableau: for each stage, the weight of every stage's slope.
pub const TABLEAU: [[f64; STAGES]; STAGES] = [
    [0.0; STAGES],
    [0.25, DIAGONAL, 0.0, 0.0, 0.0, 0.0],
    [8611.0 / 62500.0, -1743.0 / 31250.0, DIAGONAL, 0.0, 0.0, 0.0],
    [5012029.0 / 34652500.0, -654441.0 / 2922500.0, 174375.0 / 388108.0, DIAGONAL, 0.0, 0.0],
    [
        15267082809.0 / 155376265600.0,
        -71443401.0 / 120774400.0,
        730878875.0 / 902184768.0,
        2285395.0 / 8070912.0,
        DIAGONAL,
        0.0,
    ],
    [82889.0 / 524892.0, 0.0, 15625.0 / 83664.0, 69875.0 / 102672.0, -2260.0 / 8211.0, DIAGONAL],
];
/// The weight of each stage in the third-order solution, from which the error is estimated.
pub const EMBEDDED_WEIGHTS: [f64; STAGES] = [
    4586570599.0 / 29645900160.0,
    0.0,
    178811875.0 / 945068544.0,
    814220225.0 / 1159782912.0,
    -3700637.0 / 11593932.0,
    61727.0 / 225920.0,
];

/// The weight of each stage in a step.
pub const WEIGHTS: [f64; STAGES] = TABLEAU[STAGES - 1];
/// The stages in the order of their times.
pub const STAGES_BY_TIME: [usize; STAGES] = [0, 2, 1, 3, 4, 5];
