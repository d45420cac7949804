//! `new`: the cell shows what its data sheet states, when it is tested as makers test.

use crate::sandbox::{Sandbox, close};

/// Farads, ohms at DC and at 1 kHz, volts and amperes.
const SHEETS: [[f64; 5]; 4] = [
    [25.0, 0.025, 0.02, 3.0, 70e-6],
    [3000.0, 0.29e-3, 0.24e-3, 2.7, 5.2e-3],
    [0.22, 40.0, 12.0, 5.5, 3e-6],
    [130.0, 8.1e-3, 8.1e-3, 56.0, 0.12],
];

#[test]
fn a_typical_cell_meets_its_data_sheet() {
    let sandbox = Sandbox::new();
    for [c, dc, ac, rated, leakage] in SHEETS {
        let flags = format!(
            "--capacitance {c} --esr {dc} --esr-ac {ac} --voltage {rated} --leakage {leakage} --capacitance-tolerance=-10%..30%"
        );
        assert!(sandbox.ok(&format!("new --typical {flags} -o cell.toml")).stderr.contains("rests on no measurement"));
        close(sandbox.ok(&format!("show cell.toml --bias {} --json", rated / 2.0)).number("/esr"), ac, 0.005 * ac);
        // IEC 62391-1: the time from 80 to 40 % of the rating.
        let current = c * rated / 100.0 / (c * dc).max(1.0);
        let capacitance = |corner: &str| {
            let until = |share: f64| {
                format!(
                    "simulate cell.toml --corner {corner} --initial {rated} --step 'discharge at {current} A until {} V' --json",
                    share * rated
                )
            };
            current * (sandbox.ok(&until(0.4)).number("/time") - sandbox.ok(&until(0.8)).number("/time"))
                / (0.4 * rated)
        };
        assert!((1.05 * c..1.2 * c).contains(&capacitance("typical")), "{}", capacitance("typical"));
        close(capacitance("worst"), 0.9 * c, 0.04 * c);
        let pore = format!("impedance cell.toml --leakage-scale 0 --band {}..1kHz", 0.2 / (c * dc));
        close(sandbox.ok(&pore).rows()[0][1], dc, 0.04 * dc);
        let hold =
            format!("simulate cell.toml --step 'charge at {current} A up to {rated} V for 72 h' --at 1h,24h,72h");
        let currents = Vec::from_iter(sandbox.ok(&hold).rows().iter().map(|row| row[2] / leakage));
        assert!(currents[0] > currents[1] && currents[1] > 1.01, "{currents:?}");
        close(currents[2], 1.0, 0.01);
    }
}

#[test]
fn the_cold_esr_is_met_and_a_hot_cell_is_promised_little() {
    let sandbox = Sandbox::new();
    for (typical, cold) in [("", 0.06), ("--typical", 0.06), ("--typical", 0.25)] {
        sandbox.ok(&format!("new {typical} --capacitance 25F --esr 25mOhm --voltage 3V --cold-esr {cold} --cold-temperature=-30C -o cell.toml"));
        let esr = |temperature: i32| {
            let shown = sandbox.ok(&format!("show cell.toml --temperature {temperature} --json")).json();
            let of = |key: &str| shown["parameters"][key].as_f64().unwrap_or(0.0);
            of("branches[0].r") + of("rs") + of("re") / 3.0
        };
        close(esr(-30), cold, 1e-4 * cold);
        close(esr(25), 0.025, 1e-6);
        assert!(
            [45, 65].map(esr).iter().all(|resistance| (0.017..0.02501).contains(resistance)),
            "{:?}",
            [45, 65].map(esr)
        );
    }
}

#[test]
fn a_plain_cell_stays_plain_and_keeps_every_table() {
    let sandbox = Sandbox::new();
    let sheet = "new --capacitance 25F --esr 25mOhm --voltage 3V";
    let all = "--capacitance-tolerance 20% --thermal-resistance 3.2K/W --thermal-capacitance 600J/K --life 1500h --life-temperature 65C";
    sandbox.ok(&format!("{sheet} {all} -o cell.toml"));
    let text = sandbox.read("cell.toml");
    assert!(
        text.contains("{ r = 0.025, c = 25 }")
            && text.contains("resistance = 3.2\ncapacitance = 600")
            && text.contains("time = 5400000")
    );
    assert_eq!(sandbox.ok("show cell.toml --toml").stdout, text);
    sandbox.ok("emit cell.toml -o cell.lib");
    assert_eq!(sandbox.ok("import cell.lib").stdout, text);
    close(sandbox.ok("show cell.toml --corner worst --json").number("/capacitance"), 20.0, 1e-9);
    for (flags, says) in [
        ("--esr-ac 20mOhm", "--typical"),
        ("--typical --esr-ac 30mOhm", "1 kHz"),
        ("--cold-esr 10mOhm", "cold ESR"),
        ("--capacitance-tolerance=-10..30", "-10%..30%"),
        ("--life 1500h", "--life-temperature"),
        ("--thermal-resistance 3.2K --thermal-capacitance 6", "K/W"),
    ] {
        sandbox.fails(&format!("{sheet} {flags}"), 2, &[says]);
    }
    for (from, to, says) in [
        ("resistance = 3.2", "resistance = -1", "cell.toml:"),
        ("halving_voltage", "halving_volt", "`halving_voltage`"),
        ("capacitance = 0.8", "capacitance = 80", "0.01 to 1"),
    ] {
        sandbox.write("cell.toml", text.replace(from, to)).fails("show cell.toml", 2, &[says]);
    }
}

#[test]
fn a_figure_that_lost_its_prefix_is_doubted() {
    let sandbox = Sandbox::new();
    let doubts =
        |figures: &str| sandbox.ok(&format!("new --voltage 2.7 {figures}")).stderr.matches("check its unit").count();
    assert_eq!(doubts("--capacitance 10 --esr 25 --leakage 50"), 2);
    assert_eq!(doubts("--capacitance 10 --esr 25m --leakage 50u") + doubts("--capacitance 1.5 --esr 30"), 0);
}
