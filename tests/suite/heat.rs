//! Cells that warm by their own loss.

use crate::ngspice;
use crate::sandbox::{Sandbox, WARM_CORES, close, plain_cell, rows_of_library, warm_cell};

fn thermal(resistance: f64, capacitance: f64) -> String {
    format!("[thermal]\nresistance = '{resistance} K/W'\ncapacitance = '{capacitance} J/K'\n")
}

/// Maxwell's K2 data sheet: farads, ESR, K/W, J/K, and the currents for 15 K and 40 K, which it rounds to two digits.
#[test]
fn the_makers_currents_give_15_and_40_kelvin() {
    let sandbox = Sandbox::new();
    for (c, r, resistance, capacitance, currents) in [
        (650.0, 0.8e-3, 6.5, 190.0, [54.0, 88.0]),
        (1200.0, 0.58e-3, 5.3, 300.0, [70.0, 110.0]),
        (3000.0, 0.29e-3, 3.2, 600.0, [130.0, 210.0]),
    ] {
        sandbox.write("cell.toml", plain_cell(2.7, r, c, &thermal(resistance, capacitance)));
        for (current, stated) in currents.into_iter().zip([15.0, 40.0]) {
            let steps = format!("'charge at {current} A for 5 s' 'discharge at {current} A for 5 s'");
            let rows = sandbox
                .ok(&format!(
                    "simulate cell.toml --initial 1.5 --temperature 20 --step {steps} --repeat 2000 --at 1000,20000"
                ))
                .rows();
            let settled = current * current * r * resistance;
            close(rows[0][3] - 20.0, settled * (1.0 - (-1000.0 / (resistance * capacitance)).exp()), 1e-4);
            close(rows[1][3] - 20.0, stated, 0.08 * stated);
        }
    }
}

/// With no way out, the loss that the energies leave over must be what the resistors have put into the heat capacity.
#[test]
fn energy_in_is_energy_out_and_stored_and_heat() {
    let sandbox = Sandbox::new();
    for name in ["kim-2600f", "zubieta-470f", "diab-2600f", "funaki-pack", "cole-100mf"] {
        let cell = scspice_cell::builtin::find(name).unwrap();
        let (rated, figures) = (cell.rated_voltage(), cell.figures(1.0, 25.0));
        let (power, capacity) =
            (0.005 * rated * rated / figures.esr_low_frequency, 1e-3 * figures.capacitance * rated * rated);
        sandbox.write("cell.toml", cell.to_toml() + &thermal(1e11, capacity));
        let (high, low, time) = (0.9 * rated, 0.5 * rated, 20.0 * figures.capacitance * figures.esr_low_frequency);
        let steps = format!(
            "'charge at {power} W until {high} V' 'hold at {high} V for {time} s' 'discharge at {power} W until {low} V' 'rest for {time} s'"
        );
        let found = sandbox.ok(&format!("simulate cell.toml --initial {low} --step {steps} --repeat 3 --json"));
        let heat = capacity * (found.number("/highest_temperature") - 25.0);
        close(
            found.number("/energy_in") - found.number("/energy_out") - found.number("/energy_stored"),
            heat,
            1e-3 * heat,
        );
        close(found.number("/loss"), heat, 1e-3 * heat);
        // The same cell with no temperature may take long steps.
        close(
            sandbox.ok(&format!("simulate {name} --initial {low} --step {steps} --repeat 3 --json")).number("/loss"),
            heat,
            2e-3 * heat,
        );
    }
}

const PULSES: &str = "I1 0 p PULSE(-8 8 2 1m 1m 1.999 4)";

#[test]
fn ngspice_and_the_solver_agree_on_a_cell_that_heats_by_40_kelvin() {
    for (core, dialect, mode) in [
        (WARM_CORES[0], "ngspice", ""),
        (WARM_CORES[1], "ngspice", ""),
        (WARM_CORES[0], "pspice", "ps"),
        (WARM_CORES[0], "ltspice", "lt"),
    ] {
        let sandbox = Sandbox::new();
        sandbox
            .write("cell.toml", warm_cell(core) + &thermal(40.0, 1.0))
            .ok(&format!("emit cell.toml --dialect {dialect} -o cell.lib"));
        sandbox.ok(&format!("check cell.lib --dialect {dialect}"));
        assert!(sandbox.ok("import cell.lib").stdout.contains("[thermal]"));
        if !mode.is_empty() {
            sandbox.write(".spiceinit", format!("set ngbehavior={mode}a\n"));
        }
        if mode == "lt" {
            sandbox.write("cell.lib", sandbox.read("cell.lib").replace("TEMP", "TEMPER"));
        }
        let circuit = format!(".include cell.lib\nX1 p 0 warm V0=2.2\n{PULSES}\n.temp 10\n.tran 5m 120 0 5m uic");
        let found = ngspice::run(&sandbox, &circuit, "v(p) v(x1.tcell)");
        let steps = "discharge at 8 A for 2.0005 s; repeat 30 times (charge at 8 A for 2 s; discharge at 8 A for 2 s)";
        let cell = scspice_cell::Cell::from_toml(&sandbox.read("cell.toml"), "warm").unwrap();
        let rows = rows_of_library(&cell, 10.0, 2.2, steps, &[1.0, 19.0, 41.0, 79.0, 119.0]);
        let flags = format!("--initial 2.2 --temperature 10 --step '{steps}' --at 1,19,41,79,119");
        for (of_library, physical) in rows.iter().zip(sandbox.ok(&format!("simulate cell.toml {flags}")).rows()) {
            close(of_library[1], physical[1], 5e-3);
            close(of_library[3], physical[3], 1.0);
        }
        assert!(rows[4][3] > 50.0, "{rows:?}");
        for row in rows {
            close(found.at("v(p)", row[0]), row[1], 1e-3);
            close(found.at("v(x1.tcell)", row[0]), row[3], 0.04);
        }
    }
}

/// Q = C(T)·v, so a capacitance that rises 1 % for each kelvin lowers the voltage of a cell that a sink heats.
#[test]
fn charge_is_conserved_while_a_heat_sink_moves_the_temperature() {
    let sandbox = Sandbox::new();
    let cell =
        plain_cell(3.0, 0.02, 10.0, &thermal(20.0, 1.0)).replace("c = 10", "c = { value = 10, per_kelvin = 0.01 }");
    sandbox.write("cell.toml", cell).ok("emit cell.toml --thermal-pin -o cell.lib --symbol cell.asy --bench bench.cir");
    sandbox.ok("check bench.cir --dialect ngspice");
    sandbox.ok("import cell.lib");
    sandbox.ok("cosim cell.toml --lib cell.lib --circuit cycle");
    assert!(sandbox.read("cell.asy").contains("SpiceOrder 3"));
    // Two cells of 20 K/W and a sink of 10 K/W to 100 °C meet halfway.
    let circuit =
        ".include cell.lib\nX1 p 0 t cell V0=2 M=2\nRsink t hot 10\nVhot hot 0 100\n.temp 40\n.tran 0.1 200 uic";
    let found = ngspice::run(&sandbox, circuit, "v(p) v(t)");
    close(found.at("v(t)", 200.0), 70.0, 0.01);
    close(found.at("v(p)", 200.0), 2.0 * (-0.3f64).exp(), 2e-4);
    // And in the solver, where its own loss heats it.
    let rows = sandbox.ok("simulate cell.toml --initial 2 --step 'repeat 50 times (charge at 9 A for 0.1 s; discharge at 9 A for 0.1 s)' 'rest for 1 s' --at 11").rows();
    assert!(rows[0][3] > 35.0);
    close(rows[0][1], 2.0 * (-0.01 * (rows[0][3] - 25.0)).exp(), 1e-5);
}

#[test]
fn co_simulation_compares_temperatures() {
    let sandbox = Sandbox::new();
    sandbox.write("cell.toml", warm_cell(WARM_CORES[0]) + &thermal(40.0, 1.0));
    sandbox.write("deck.cir", format!("pulses\nX1 p 0 warm V0=2.2\n{PULSES}\n.tran 20m 120 uic\n"));
    for (flags, checks) in
        [("--mode subckt", 1), ("--mode live", 1), ("--mode both", 2), ("--mode both --series 2 --spread 5%", 2)]
    {
        let outcome = sandbox.ok(&format!("cosim cell.toml --circuit deck.cir {flags} --json"));
        let json = outcome.json();
        let temperatures = json["runs"][0]["checks"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|check| check["unit"] == "K" && check["swing"].as_f64() > Some(30.0));
        assert_eq!(temperatures.count(), checks, "{json}");
    }
    sandbox.ok("cosim cell.toml");
    // A library that cools 5 % better has the same voltages if no law follows temperature, and still fails.
    sandbox
        .write("rc.toml", plain_cell(3.0, 0.02, 20.0, &thermal(40.0, 1.0)))
        .write("cooler.toml", plain_cell(3.0, 0.02, 20.0, &thermal(38.0, 1.0)));
    sandbox
        .write("deck.cir", sandbox.read("deck.cir").replace("warm", "supercap"))
        .ok("emit cooler.toml -o cooler.lib");
    let failed = sandbox.fails("cosim rc.toml --lib cooler.lib --circuit deck.cir", 1, &[]);
    assert!(failed.stdout.lines().any(|line| line.contains("temperature") && line.contains("FAIL")), "{failed:?}");
}

/// Two seconds of a duty that would settle at I²·R·40 K/W = 32 K.
#[test]
fn the_life_is_that_of_the_temperature_at_which_a_duty_would_settle() {
    let sandbox = Sandbox::new();
    let life = "[life]\ntime = '1500 h'\ntemperature = '65 C'\nhalving_voltage = 1e6\n";
    sandbox.write("cell.toml", plain_cell(3.0, 0.008, 100.0, &(thermal(40.0, 50.0) + life)));
    let found = sandbox.ok("simulate cell.toml --initial 2 --temperature 33 --step 'charge at 10 A for 1 s' 'discharge at 10 A for 1 s' --json");
    assert!(found.number("/highest_temperature") < 33.1);
    close(found.number("/life") / 3600.0, 1500.0, 3.0);
}
