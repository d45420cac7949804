//! One cell has one behaviour in every command, and a library says how far it is from that.

use crate::ngspice;
use crate::sandbox::{Finished, Sandbox, close, plain_cell};
use scspice_cell::{Cell, builtin};
use scspice_fixtures::random_cell;

/// A typical 3000 F cell, whose capacitance doubles over its range.
const LARGE: &str = "format = 1\nname = 'large'\nrated_voltage = 2.7\n[model]\nkind = 'porous'\nrs = 0.0002238\n\
                     re = 0.0001986\nq = [1926.17, 1273.77, -281.623, -7.53311]\nd = 0.989\n";

/// A cell whose leakage rises threefold in 120 mV.
const STEEP: &str = "format = 1\nname = 'steep'\nrated_voltage = 1.3\n[model]\nkind = 'ladder'\n\
                     stages = [{r = 4, c = 0.1}, {r = 30, c = 0.3}]\n\
                     [self_discharge]\nleakage = { value = 300, per_volt = -9, at_voltage = 1.2 }\n";

/// The figure in per cent that follows some words in the header of `cell.lib`, as a fraction.
pub fn stated(sandbox: &Sandbox, words: &str) -> f64 {
    let header = sandbox.read("cell.lib").replace("\n* ", " ");
    let rest = header.split_once(words).unwrap_or_else(|| panic!("{header}")).1;
    rest.split_whitespace().next().unwrap().parse::<f64>().unwrap() / 100.0
}

/// `scripts/reference_losses.py` gives the heat, from a pore of real resistors with a whole element at each of its nodes.
#[test]
fn the_loss_of_a_deep_swing_is_the_heat_in_a_fine_ladder() {
    let sandbox = Sandbox::new();
    sandbox.write("large", LARGE);
    for line in include_str!("reference_losses.csv").lines().skip(1) {
        let [cell, initial, current, time, voltage, heat] = line.split(',').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let step = format!(
            "{}charge at {} A for {time} s",
            if current.starts_with('-') { "dis" } else { "" },
            current.trim_start_matches('-')
        );
        let found = sandbox.ok(&format!("simulate {cell} --initial {initial} --step '{step}' --json"));
        let [initial, voltage, heat] = [initial, voltage, heat].map(|text| text.parse::<f64>().unwrap());
        close(found.number("/loss"), heat, 0.03 * heat);
        close(found.number("/voltage"), voltage, 0.005 * (voltage - initial).abs());
        assert!(!found.stderr.contains("in doubt"), "{found:?}");
    }
}

/// A square wave of ±I has the loss I²·Σ 8/(πn)²·Re Z(n·f), over its odd harmonics.
fn loss_of_a_square_wave(cell: &Cell, bias: f64, current: f64, period: f64) -> f64 {
    let harmonic = |n: f64| 8.0 / (std::f64::consts::PI * n).powi(2) * cell.impedance(n / period, bias, 25.0).re;
    current * current * period * (0..4000).map(|k| harmonic(f64::from(2 * k + 1))).sum::<f64>()
}

#[test]
fn the_loss_of_a_slow_cycle_is_that_of_the_exact_impedance() {
    let sandbox = Sandbox::new();
    let random = [2, 3, 6, 7, 14, 15, 22].map(|seed| random_cell(seed).unwrap());
    for cell in ["kim-2600f", "kim-2600f-fixed", "cole-2700f"]
        .map(|name| builtin::find(name).unwrap())
        .into_iter()
        .chain(random)
    {
        let mut model = cell.model().clone();
        (model.leakage, model.redox) = (None, None);
        let cell = Cell::new("cell", cell.rated_voltage(), model).unwrap();
        let (file, bias) = (sandbox.save(&cell), 0.6 * cell.rated_voltage());
        for half in [30.0, 1000.0, 20_000.0] {
            let current = -0.01 * bias / cell.impedance(0.5 / half, bias, 25.0).im;
            let loss = |cycles: u32| {
                let steps = format!(
                    "'charge at {current} A for {0} s' 'repeat {cycles} times (discharge at {current} A for {half} s; charge at {current} A for {half} s)'",
                    half / 2.0
                );
                sandbox.ok(&format!("simulate {file} --initial {bias} --step {steps} --json")).number("/loss")
            };
            let exact = loss_of_a_square_wave(&cell, bias, current, 2.0 * half);
            close((loss(60) - loss(10)) / 50.0, exact, 0.03 * exact);
        }
    }
}

#[test]
fn loss_never_falls_and_keeps_its_digits_when_it_is_tiny() {
    let sandbox = Sandbox::new();
    sandbox.write("large.toml", LARGE).write("plain.toml", plain_cell(2.7, 1e-3, 3000.0, ""));
    let loss = |cell: &str, step: String| {
        sandbox.ok(&format!("simulate {cell}.toml --initial 2.7 --step '{step}' --json")).number("/loss")
    };
    let losses = [2.0, 1.0, 0.5, 0.2, 0.0].map(|level| loss("large", format!("discharge at 20 A until {level} V")));
    assert!(losses.is_sorted(), "{losses:?}");
    close(loss("plain", "discharge at 1 uA for 1 s".into()), 1e-15, 1e-21);
}

#[test]
fn compare_finds_no_error_in_what_simulate_wrote() {
    let sandbox = Sandbox::new();
    for cell in [builtin::find("kim-2600f").unwrap(), random_cell(6).unwrap(), random_cell(15).unwrap()] {
        let (file, rated, figures) = (sandbox.save(&cell), cell.rated_voltage(), cell.figures(1.0, 25.0));
        let time = 20.0 * figures.capacitance * figures.esr_low_frequency;
        let steps = format!(
            "'rest for {} s' 'charge at {} A for {time} s' 'rest for {time} s'",
            time / 10.0,
            0.6 * figures.capacitance * rated / time
        );
        sandbox.ok(&format!(
            "simulate {file} --initial {} --step {steps} --every {} -o log.csv",
            0.1 * rated,
            time / 500.0
        ));
        let error = sandbox.ok(&format!("compare {file} log.csv --json")).number("/rms");
        assert!(error < 1e-5 * rated, "{}: {error} V", cell.name());
    }
}

#[test]
fn a_library_is_within_the_swing_and_loss_errors_that_it_states() {
    let sandbox = Sandbox::new();
    let large = Cell::from_toml(LARGE, "large").unwrap();
    let kim = builtin::find("kim-2600f").unwrap();
    for (cell, form) in [
        (&kim, "grounded"),
        (&kim, "circuit"),
        (&large, "grounded"),
        (&builtin::find("kim-2600f-fixed").unwrap(), "grounded"),
    ] {
        let (file, name, figures) = (sandbox.save(cell), cell.name(), cell.figures(1.35, 25.0));
        sandbox.ok(&format!("emit {file} --form {form} -o cell.lib"));
        let (swing_error, loss_error) =
            (stated(&sandbox, "swing error at most"), stated(&sandbox, "loss error at most"));
        let (knee, mut worst) = (figures.capacitance * figures.esr_low_frequency, 0f64);
        let head = format!(".include cell.lib\n.options method=gear abstol=1e-6\nX1 p 0 {name}");
        for (time, (start, sign, verb)) in [6.0, 25.0, 170.0, 2000.0]
            .into_iter()
            .flat_map(|length| [(0.0, 1.0, "charge"), (2.7, -1.0, "discharge")].map(|way| (length * knee, way)))
        {
            let current = 0.7 * figures.capacitance * 2.7 / time;
            let source = format!("I1 0 p PWL(0 0 1m {0} {time} {0} {1} 0)", sign * current, time + 1e-3);
            let found = ngspice::run(
                &sandbox,
                &format!("{head} V0={start}\n{source}\n.tran {0} {1} 0 {0}", time / 300.0, 3.0 * time),
                "v(p)",
            );
            let steps = format!("'{verb} at {current} A for {time} s' 'rest for {} s'", 1.9 * time);
            let rows =
                sandbox.ok(&format!("simulate {file} --initial {start} --step {steps} --every {}", time / 7.1)).rows();
            let swing = rows.iter().map(|row| (row[1] - start).abs()).fold(0.0, f64::max);
            worst = rows[1..].iter().map(|row| (found.at("v(p)", row[0]) - row[1]).abs() / swing).fold(worst, f64::max);
        }
        assert!(worst <= swing_error && worst > 0.1 * swing_error, "{name}: {worst} against {swing_error}");
        // ∮ v·i dt of a small sine is I²·Re Z/2 for each second.
        let frequency = 1.0 / (1000.0 * knee);
        let sweep = format!(".include cell.lib\nV1 p 0 DC 1.9 AC 1\nX1 p 0 {name}\n.ac lin 1 {frequency} {frequency}");
        let found = ngspice::run(&sandbox, &sweep, "i(v1)");
        let impedance = -scspice_cell::Complex64::new(found.column("i(v1)")[0], found.part("i(v1)", 1)[0]).inv();
        let error = (impedance.re / cell.impedance(frequency, 1.9, 25.0).re - 1.0).abs();
        assert!(error <= loss_error + 0.03, "{name}: {error} against {loss_error}");
    }
}

#[test]
fn a_co_simulation_gives_the_loss_of_the_physical_network() {
    let sandbox = Sandbox::new();
    sandbox.write("large.toml", LARGE).write("deck.cir", "deep\nX1 p 0 large V0=2.7\nI1 p 0 20\n.tran 0.1 400\n");
    let expected =
        sandbox.ok("simulate large.toml --initial 2.7 --step 'discharge at 20 A for 400 s' --json").number("/loss");
    for mode in ["subckt", "live", "both"] {
        let found = sandbox.ok(&format!("cosim large.toml --circuit deck.cir --mode {mode} --json"));
        close(found.number("/runs/0/figures/0/loss"), expected, 0.005 * expected);
    }
}

#[test]
fn steep_leakage_follows_its_own_voltage() {
    let sandbox = Sandbox::new();
    let cell = Cell::from_toml(STEEP, "steep").unwrap();
    for form in ["grounded", "circuit"] {
        let said = sandbox
            .write("steep.toml", STEEP)
            .ok(&format!("emit steep.toml --tolerance 0.1% --form {form} -o cell.lib"));
        assert!(said.stderr.contains("error 0 %"), "{said:?}");
        for bias in [0.5, 1.2, 1.3] {
            assert!(ngspice::impedance_error(&sandbox, &cell, bias, 25.0) < 1e-5);
        }
        sandbox.ok(&format!("cosim steep.toml --form {form}"));
    }
    // At once the empty cell is 4 Ω, beside 300 Ω at 1.2 V.
    let rows = sandbox.ok("simulate steep.toml --step 'charge at 304 mA for 1 s' --at 0").rows();
    close(rows[0][1], 1.2, 1e-6);
}

#[test]
fn a_leaky_cell_keeps_its_initial_voltage_in_an_ac_sweep() {
    let sandbox = Sandbox::new();
    sandbox.ok("new --typical --capacitance 25 --esr 25m --voltage 3 --leakage 70uA --name part -o part.toml");
    let typical = Cell::from_toml(&sandbox.read("part.toml"), "part").unwrap();
    let warm = sandbox
        .ok("show diab-2600f --toml")
        .stdout
        .replace("leakage = 1340", "leakage = { value = 1340, per_kelvin = -0.05 }");
    let cells = [
        typical,
        builtin::find("zubieta-470f").unwrap(),
        Cell::from_toml(&warm, "warm").unwrap(),
        Cell::from_toml(STEEP, "steep").unwrap(),
    ];
    assert!(cells[2].follows_temperature());
    for cell in cells {
        let (name, start) = (cell.name(), 0.7 * cell.rated_voltage());
        sandbox.ok(&format!("emit {} -o cell.lib", sandbox.save(&cell)));
        let circuit =
            format!(".include cell.lib\nI1 0 p dc 0 ac 1\nX1 p 0 {name} V0={start} M=2 RSCALE=1 LEAKSCALE=1\n.temp 50");
        close(ngspice::run(&sandbox, &format!("{circuit}\n.op"), "v(p)").column("v(p)")[0], start, 1e-4);
        let found = ngspice::run(&sandbox, &format!("{circuit}\n.ac lin 1 10m 10m"), "v(p)");
        let impedance = 2.0 * scspice_cell::Complex64::new(found.column("v(p)")[0], found.part("v(p)", 1)[0]);
        assert!((impedance / cell.impedance(0.01, start, 50.0) - 1.0).norm() < 0.005, "{name}: {impedance}");
        sandbox
            .write("deck.cir", format!("sweep\n{circuit}\n.ac lin 1 10m 10m\n.end\n"))
            .ok("check deck.cir --dialect ngspice");
    }
}

#[test]
fn a_month_at_rest_takes_few_steps() {
    let sandbox = Sandbox::new();
    sandbox.ok("new --typical --capacitance 25 --esr 25m --voltage 3 --leakage 70uA --name part -o part.toml");
    sandbox.write("large.toml", LARGE);
    sandbox.write("hot.toml", plain_cell(3.0, 0.02, 20.0, "[thermal]\nresistance = 40\ncapacitance = 5\n"));
    for flags in ["part.toml", "large.toml", "vishay-25f", "hot.toml", "large.toml --method three-rc"] {
        sandbox.ok(&format!("emit {flags} --name part -o cell.lib"));
        sandbox.write(
            "deck.cir",
            "rest\n.include cell.lib\nX1 p 0 part V0=2\n.tran 2592 2592000\n.print tran v(p)\n.options acct\n.end\n",
        );
        let said = Finished::of(&mut sandbox.command("timeout", "30 ngspice -b deck.cir")).stdout;
        let steps: f64 =
            said.split("Accepted timepoints = ").nth(1).expect(flags).lines().next().unwrap().trim().parse().unwrap();
        assert!(steps < 2500.0, "{flags}: {steps} steps");
    }
}

/// A pore with 50 times the series resistance has its greatest error at currents far above those of its own R·C.
#[test]
fn the_stated_swing_error_covers_a_hard_discharge() {
    let sandbox = Sandbox::new();
    let model = "kind = 'porous'\nrs = 0.002\nre = [0.1, 0.05]\nq = [10, 8]\nd = 0.85";
    sandbox.write("deep.toml", format!("format = 1\nname = 'deep'\nrated_voltage = 2.7\n[model]\n{model}"));
    for (form, current) in [("grounded", 10.0), ("circuit", 2.0)] {
        sandbox.ok(&format!("emit deep.toml --form {form} -o cell.lib"));
        let start = format!("simulate deep.toml --initial 2.7 --step 'discharge at {current} A");
        let time = sandbox.ok(&format!("{start} until 0 V' --json")).number("/time");
        let rows = sandbox.ok(&format!("{start} for {time} s' 'rest for {time} s' --every {}", time / 20.3)).rows();
        let source = format!("I1 p 0 PWL(0 0 1u {current} {time} {current} {} 0)", time + 1e-6);
        let circuit =
            format!(".include cell.lib\nX1 p 0 deep V0=2.7\n{source}\n.tran {} {} uic", time / 1e3, 2.0 * time);
        let found = ngspice::run(&sandbox, &circuit, "v(p)");
        let worst = rows[1..].iter().map(|row| (found.at("v(p)", row[0]) - row[1]).abs() / 2.7).fold(0.0, f64::max);
        assert!(worst <= stated(&sandbox, "swing error at most"), "{form}: {worst}");
    }
}
