//! What must hold of any network under any current.

use scspice_cell::Law;
use scspice_common::random::Random;
use scspice_fixtures::random_cell;
use scspice_network::solver::{InitialState, Solver};
use scspice_network::synthesis::{Method, Request, cheapest, physical};
use scspice_network::{Bank, Network};

fn network_without_self_discharge(seed: u64) -> Network {
    let method = [Method::Compact, Method::Ladder, Method::ThreeRc][(seed % 3) as usize];
    let request = Request { method, tolerance: 0.03, band: "1mHz..1kHz".parse().unwrap() };
    let cell = random_cell(seed).unwrap();
    let mut network = physical(&cell, request.band, request.tolerance).network;
    if seed.is_multiple_of(2) || method != Method::Compact {
        network = cheapest(&cell, &request, &network).unwrap().network;
    }
    Network { leakage: None, redox: None, ..network }
}

/// Drives random ramps that reach past both ends of the laws, then lets the cell settle with a net charge.
/// Returns the solver and the energy put in.
fn driven_at_random(network: &Network, seed: u64, start: f64, net_charge: f64) -> (Solver, f64) {
    let (mut random, mut solver) = (
        Random::new(seed),
        Solver::new(network, &Bank::default(), InitialState { voltage: start, redox_voltage: 0.0 }, 1e-8),
    );
    let (full, mut charge, mut energy) = (network.capacitance(start) * network.rated_voltage, 0.0, 0.0);
    for k in 0..12 {
        let (goal, length) =
            (if k == 11 { net_charge } else { random.between(-0.8, 0.8) * full }, random.log_between(3.0, 300.0));
        let (began, peak) = (solver.time(), 2.0 * (goal - charge) / length);
        for part in (1..=100).map(|j| f64::from(j) / 100.0) {
            let (before, current) =
                (solver.voltage_behind_inductance() * solver.current(), peak * (1.0 - (2.0 * part - 1.0).abs()));
            solver.ramp_current_to(began + part * length, current).unwrap();
            energy += (before + solver.voltage_behind_inductance() * current) / 2.0 * length / 100.0;
        }
        charge = goal;
    }
    solver.ramp_current_to(1e9, 0.0).unwrap();
    (solver, energy)
}

#[test]
fn charge_is_conserved() {
    for seed in 0..24 {
        let network = network_without_self_discharge(seed);
        let (start, end) = (0.3 * network.rated_voltage, 0.8 * network.rated_voltage);
        let between = |law: &Law| {
            law.coefficients.iter().zip(1..).map(|(a, k)| a * (end.powi(k) - start.powi(k)) / f64::from(k)).sum::<f64>()
        };
        let charge = match &network.sections {
            Some(sections) => network.arms[0][0].c.nominal(0.0) * (sections.u_at_rest(end) - sections.u_at_rest(start)),
            None => network.arms.iter().flatten().map(|stage| between(&stage.c)).sum(),
        };
        let (solver, _) = driven_at_random(&network, seed, start, charge);
        assert!((solver.voltage() / end - 1.0).abs() < 1e-7, "seed {seed}: {} V, not {end} V", solver.voltage());
    }
}

#[test]
fn no_cycle_yields_energy() {
    for seed in 24..48 {
        let network = network_without_self_discharge(seed);
        let (solver, energy) = driven_at_random(&network, seed, network.rated_voltage / 2.0, 0.0);
        assert!(
            energy > 0.0 && (solver.voltage() * 2.0 / network.rated_voltage - 1.0).abs() < 1e-7,
            "seed {seed}: {energy} J"
        );
    }
}

#[test]
fn sections_are_passive_and_conserve_charge() {
    let random_ones = [6, 14, 22, 30, 7].map(|seed| random_cell(seed).unwrap());
    for (cell, seed) in scspice_cell::builtin::find("kim-2600f").into_iter().chain(random_ones).zip(0..) {
        let request = Request::default();
        let network =
            cheapest(&cell, &request, &physical(&cell, request.band, request.tolerance).network).unwrap().network;
        assert!(network.sections.is_some(), "{}", cell.name());
        let middle = cell.rated_voltage() / 2.0;
        let (solver, energy) = driven_at_random(&Network { leakage: None, redox: None, ..network }, seed, middle, 0.0);
        assert!(energy > 0.0 && (solver.voltage() / middle - 1.0).abs() < 1e-7, "{}", cell.name());
    }
}
