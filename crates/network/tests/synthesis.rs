//! The size of networks, and Kim's construction against the paper.

use scspice_cell::{Cell, Complex64, builtin};
use scspice_common::random;
use scspice_fixtures::random_cell;
use scspice_network::synthesis::{Method, Request, Synthesis, cheapest, physical, three_rc};
use std::f64::consts::PI;

fn synthesise(cell: &Cell, request: &Request) -> Result<Synthesis, scspice_common::Diagnostic> {
    cheapest(cell, request, &physical(cell, request.band, request.tolerance).network)
}

#[test]
fn the_physical_network_has_the_impedance_and_the_loss_of_every_cell() {
    let Request { band, tolerance, .. } = Request::default();
    for (seed, cell) in (0..).zip(builtin::all().chain((0..400).map(|seed| random_cell(seed).unwrap()))) {
        let started = std::time::Instant::now();
        let Synthesis { network, error } = physical(&cell, band, tolerance);
        println!(
            "{} {} {:?} {error} {}",
            cell.name(),
            network.capacitors(),
            started.elapsed(),
            cell.model().core.kind()
        );
        let mut random = random::Random::new(seed);
        for _ in 0..200 {
            let (bias, frequency) = (random.between(0.0, cell.rated_voltage()), random.log_between(1e-5, 1e5));
            let (found, exact) =
                (network.impedance(bias, 25.0)(2.0 * PI * frequency), cell.impedance(frequency, bias, 25.0));
            assert!((found / exact - 1.0).norm() <= error.min(1e-3) + 1e-7, "{} at {frequency} Hz", cell.name());
            assert!((found.re / exact.re - 1.0).abs() <= 0.02, "{} at {frequency} Hz", cell.name());
        }
        let of_stages = network.arms.iter().flatten().flat_map(|stage| [&stage.r, &stage.c]);
        let laws = of_stages.chain(network.links.iter().flat_map(|link| [&link.r, &link.tau]));
        assert!(laws.into_iter().all(|law| law.is_zero() || law.minimum(network.span) > 0.0), "{}", cell.name());
    }
}

#[test]
fn compact_networks_are_small_and_mostly_constant() {
    let network = |name, band: &str| {
        synthesise(&builtin::find(name).unwrap(), &Request { band: band.parse().unwrap(), ..Request::default() })
            .unwrap()
            .network
    };
    assert!(network("kim-2600f-fixed", "10uHz..1kHz").capacitors() <= 7);
    let varying = network("kim-2600f", "10uHz..100kHz");
    assert!(varying.capacitors() <= 14 && varying.varying_elements() <= 3, "{varying:?}");
}

#[test]
fn every_random_cell_gets_a_positive_network_within_the_tolerance() {
    for seed in 100..180 {
        let cell = random_cell(seed).unwrap();
        let method = if seed % 3 == 0 { Method::Ladder } else { Method::Compact };
        let network = synthesise(&cell, &Request { method, ..Request::default() }).unwrap().network;
        let mut random = random::Random::new(seed);
        for _ in 0..200 {
            let (bias, frequency) = (random.between(0.0, cell.rated_voltage()), random.log_between(1e-5, 1e5));
            let error =
                network.impedance(bias, 25.0)(2.0 * PI * frequency) / cell.impedance(frequency, bias, 25.0) - 1.0;
            assert!(error.norm() <= 0.005, "seed {seed}");
        }
        let laws = network.all_arms().flatten().flat_map(|stage| [&stage.r, &stage.c]).chain(&network.resistors);
        match &network.sections {
            Some(sections) => {
                let resistances =
                    sections.curved.iter().flat_map(|section| &section.resistances).chain(&sections.resistances);
                assert!(resistances.chain([&sections.share]).all(|&value| value >= 0.0), "seed {seed}");
                assert!(
                    sections.curved.iter().all(|section| section.slope.minimum(sections.span) > 0.0),
                    "seed {seed}"
                );
            }
            None => assert!(laws.into_iter().all(|law| law.minimum(network.span) > 0.0), "seed {seed}"),
        }
    }
}

#[test]
fn three_rc_follows_table_iv_and_equations_11_to_18() {
    let (r, q) = (0.5e-3, 3000.0f64);
    for (d, f, largest) in [
        (0.95, 1.697, 0.87),
        (0.9, 2.181, 1.67),
        (0.85, 2.714, 2.41),
        (0.8, 3.354, 3.11),
        (0.75, 4.160, 3.78),
        (0.7, 5.218, 4.43),
    ] {
        let omega = (1.0 / (r * q)).powf(1.0 / d);
        let text = format!(
            "format = 1\nname = 'z'\nrated_voltage = 1\n[model]\nkind = 'branches'\nbranches = [{{ r = 1, c = 1 \
             }}]\nzarcs = [{{ r = {r}, tau = {}, d = {d} }}]",
            1.0 / omega
        );
        let links = three_rc::network(&Cell::from_toml(&text, "z").unwrap(), Default::default(), 0).links;
        let middle = 1.0 / (omega * r / 3.0);
        for (link, capacitance) in links.iter().zip([middle / f, middle, middle * f]) {
            assert!(
                (link.r.nominal(0.0) * 3.0 / r - 1.0).abs() < 1e-12
                    && (link.tau.nominal(0.0) * 3.0 / r / capacitance - 1.0).abs() < 1e-12
            );
        }
        let chain = |omega: f64| {
            links
                .iter()
                .map(|link| link.r.nominal(0.0) / Complex64::new(1.0, omega * link.tau.nominal(0.0)))
                .sum::<Complex64>()
        };
        assert!((chain(omega) - Complex64::new(1.5, -0.5 * (1.0 + 4.0 * f / (1.0 + f * f))) * r / 3.0).norm() < 1e-15);
        let error = |x: f64| (chain(omega * x) / r - 1.0 / (1.0 + Complex64::new(0.0, x).powf(d))).norm();
        assert!(
            (100.0 * (-400..400).map(|k| error(10f64.powf(f64::from(k) / 100.0))).fold(0.0, f64::max) - largest).abs()
                < 0.01
        );
    }
}

#[test]
fn three_rc_builds_the_pore_from_half_the_cpe_and_keeps_its_resistance() {
    let network =
        synthesise(&builtin::find("kim-2600f").unwrap(), &Request { method: Method::ThreeRc, ..Request::default() })
            .unwrap()
            .network;
    let (re, q, d) = (2.52e-4 - 7.96e-5 + 1.988e-4, 2093.0 + 307.0 + 263.32, 0.989 + 3.02e-4 - 1.596e-3);
    let first = 2.0 * re / (PI * PI);
    assert!((network.links[1].tau.nominal(2.0) / (first * q / 2.0).powf(1.0 / d) - 1.0).abs() < 2e-3);
    let total: f64 =
        network.links.iter().map(|link| &link.r).chain(&network.resistors[1..2]).map(|law| law.nominal(2.0)).sum();
    assert!((total / (re / 3.0) - 1.0).abs() < 1e-3);
}
