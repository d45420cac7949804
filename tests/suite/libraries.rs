//! What an emitted library does in ngspice.

use crate::ngspice;
use crate::sandbox::{Finished, Sandbox, WARM_CORES, cells, close, rows_of_library, warm_cell};
use scspice_cell::{Cell, builtin};

/// The error that the header of `cell.lib` states.
fn stated_error(sandbox: &Sandbox) -> f64 {
    let header = sandbox.read("cell.lib").replace("\n* ", " ");
    let rest = header.split_once("error at most ").or(header.split_once(", error ")).unwrap().1;
    rest.split(' ').next().unwrap().parse::<f64>().unwrap() / 100.0
}

/// What leakage through the series resistance and the DC paths add to an exact network.
const SECOND_ORDER: f64 = 2e-5;

#[test]
fn ac_analysis_is_within_the_stated_error() {
    let sandbox = Sandbox::new();
    for (k, cell) in cells(32).enumerate() {
        for method in ["compact", "ladder", "three-rc"].into_iter().take(if k < 24 { 3 } else { 1 }) {
            sandbox.ok(&format!("emit {} --method {method} -o cell.lib", sandbox.save(&cell)));
            let stated = stated_error(&sandbox);
            assert!(stated <= 0.005 || method == "three-rc");
            let errors = [0.0, 0.37, 0.8, 1.0]
                .map(|part| ngspice::impedance_error(&sandbox, &cell, part * cell.rated_voltage(), 25.0));
            let largest = errors.into_iter().fold(0.0, f64::max);
            assert!(largest <= stated + SECOND_ORDER, "{} by {method}: {largest} against {stated}", cell.name());
            assert!(largest >= 0.5 * stated, "{} by {method} overstates its error", cell.name());
        }
    }
}

#[test]
fn a_library_follows_the_circuits_temperature_unless_held() {
    let sandbox = Sandbox::new();
    for core in WARM_CORES {
        let cell = Cell::from_toml(&warm_cell(core), "warm").unwrap();
        sandbox.ok(&format!("emit {} -o cell.lib", sandbox.save(&cell)));
        for temperature in [-40.0, 10.0, 65.0] {
            assert!(
                ngspice::impedance_error(&sandbox, &cell, 2.0, temperature) <= stated_error(&sandbox) + SECOND_ORDER
            );
        }
        sandbox
            .write("cold.cir", "cold\nX1 p 0 warm V0=1\nI1 0 p PULSE(0 2 1 0.1 0.1 5 20)\n.temp -30\n.tran 0.01 40\n");
        sandbox.ok("cosim warm.toml --circuit cold.cir --mode both --limit 0.1%");
        sandbox.ok("emit warm.toml --temperature -30 -o cell.lib");
        assert!(ngspice::impedance_error(&sandbox, &cell.at_temperature(-30.0), 2.0, 60.0) <= 0.005);
    }
}

#[test]
fn v0_holds_with_and_without_uic_and_floating() {
    let sandbox = Sandbox::new();
    for cell in builtin::all() {
        let (name, start) = (cell.name(), 0.8 * cell.rated_voltage());
        sandbox.ok(&format!("emit {name} -o cell.lib"));
        for uic in ["", "uic"] {
            let circuit = format!(
                ".include cell.lib\nX1 a 0 {name} V0={start}\nX2 b lift {name} V0={start}\nV1 lift 0 300\nE1 across 0 \
                 b lift 1\n.tran 1m 10m {uic}"
            );
            let found = ngspice::run(&sandbox, &circuit, "v(a) v(across)");
            // Leakage through the cell's own resistance takes up to 0.03 %.
            for voltage in [found.column("v(a)"), found.column("v(across)")].concat() {
                close(voltage, start, 4e-4 * start);
            }
        }
    }
}

#[test]
fn without_an_initial_condition_the_cell_starts_at_the_dc_solution() {
    let sandbox = Sandbox::new();
    sandbox.ok("emit kim-2600f zubieta-470f --no-initial -o cell.lib");
    let circuit =
        ".include cell.lib\nV1 in 0 2\nR1 in a 1\nX1 a 0 kim-2600f\nR2 in b 1\nX2 b 0 zubieta-470f\n.tran 1m 10m";
    let found = ngspice::run(&sandbox, circuit, "v(a) v(b)");
    close(found.at("v(a)", 0.005), 2.0, 1e-6);
    close(found.at("v(b)", 0.005), 2.0 * 9000.0 / 9001.0, 1e-6);
}

#[test]
fn scale_factors_act_on_capacitance_resistance_and_leakage() {
    let sandbox = Sandbox::new();
    sandbox.ok("new --capacitance 10 --esr 0.05 --voltage 2.5 --leakage 25mA -o cell.toml");
    sandbox.ok("emit cell.toml -o cell.lib");
    let circuit = ".include cell.lib\nX1 a 0 cell V0=1 CSCALE=0.8 RSCALE=2 LEAKSCALE=1e-9\nI1 0 a 1\nX2 b 0 cell V0=2 \
                   RSCALE=3 LEAKSCALE=4\n.tran 0.01 4 uic";
    let found = ngspice::run(&sandbox, circuit, "v(a) v(b)");
    close(found.at("v(a)", 4.0), 1.0 + 0.1 + 4.0 / 8.0, 1e-6);
    close(found.at("v(b)", 4.0), 2.0 * 25.0 / 25.15 * (-4.0f64 / 251.5).exp(), 1e-6);
}

#[test]
fn it_drops_in_for_a_capacitor() {
    let sandbox = Sandbox::new();
    sandbox.ok("new --capacitance 10 --esr 0.02 --voltage 3 --name cell -o cell.toml");
    [
        "cell.toml -o cell.lib",
        "cell.toml --no-initial --name free -o free.lib",
        "cell.toml --series 4 --name bank -o bank.lib",
        "kim-2600f maxwell-25f -o laws.lib",
    ]
    .iter()
    .for_each(|flags| assert!(!sandbox.ok(&format!("emit {flags}")).stderr.contains("its cell's name")));
    assert!(sandbox.ok("emit cell.toml --series 4").stderr.contains("its cell's name"));
    let all = ["cell", "free", "bank", "laws", "laws", "cell"].map(|name| format!(".include {name}.lib\n")).concat();
    for (lines, vector, expected) in [
        ("X1 a 0 bank V0=10\nI1 a 0 1\n.tran 10m 5", "v(a)", 7.92),
        ("X1 a 0 cell V0=2 m=2\nI1 a 0 1\n.tran 10m 5", "v(a)", 1.74),
        ("X1 a 0 free m=2\nI1 0 a 1\n.tran 10m 5 uic", "v(a)", 0.26),
        ("X1 a 0 cell IC=2\nI1 a 0 1\n.tran 10m 5 uic", "v(a)", 1.48),
        ("X1 a 0 cell RSCALE=2\nI1 0 a 1\n.tran 10m 1", "v(x1.i)", 1.0),
        ("X1 a 0 kim-2600f V0=2.5\nX2 b 0 kim-2600f V0=1\n.options rshunt=1e8\n.tran 1000 604800", "v(a)", 2.5),
        ("X1 a 0 maxwell-25f V0=2.5\nI1 0 a 0\n.op", "v(a)", 2.5),
        ("X1 a 0 kim-2600f V0=2.5\nI1 0 a 0\n.op", "v(a)", 2.5),
    ] {
        let found = ngspice::run(&sandbox, &format!("{all}{lines}"), vector).column(vector);
        close(found[found.len() - 1], expected, if lines.ends_with(".op") { 0.01 } else { 1e-4 });
    }
    sandbox.fails("new --capacitance 1.5 --esr 0.1 --voltage 5.5 --name 1.5F", 2, &["1_5F"]);
}

#[test]
fn its_noise_is_that_of_its_esr() {
    let sandbox = Sandbox::new();
    for (cell, dialect) in builtin::all().zip(["ngspice", "ngspice", "pspice"].into_iter().cycle()) {
        sandbox.ok(&format!("emit {} --dialect {dialect} -o cell.lib", cell.name()));
        for (bias, lines) in [
            (0.0, "R1 a 0 1meg".into()),
            (cell.rated_voltage() / 2.0, format!("V1 b 0 {}\nL1 a b 1", cell.rated_voltage() / 2.0)),
        ] {
            let deck = format!(
                "t\n.include cell.lib\nX1 a 0 {}\n{lines}\nI1 0 a dc 0 ac 1\n.noise v(a) I1 lin 2 10k 20k\n.print noise onoise_spectrum\n.end\n",
                cell.name()
            );
            let said = Finished::of(&mut sandbox.write("noise.cir", deck).command("ngspice", "-b noise.cir")).stdout;
            let row = said.lines().find(|line| line.starts_with("0\t")).expect(&said);
            let found: f64 = row.split_whitespace().nth(2).unwrap().parse().unwrap();
            // √(4·k·T·R) at 27 °C
            let error = found / (4.0 * 1.380649e-23 * 300.15 * cell.impedance(1e4, bias, 27.0).re).sqrt() - 1.0;
            // The noise does not follow the bias, and this cell's resistance does so most.
            let expected = if (cell.name(), bias) == ("vishay-25f", 0.0) { -0.11 } else { 0.0 };
            assert!(
                (error - expected).abs() < if expected == 0.0 { 0.05 } else { 0.01 },
                "{} at {bias} V: {error}",
                cell.name()
            );
        }
    }
}

#[test]
fn it_reads_like_a_written_one() {
    let sandbox = Sandbox::new();
    let kim = sandbox.ok("emit kim-2600f").stdout;
    let statements = || kim.lines().filter(|line| !line.starts_with('*'));
    assert!(statements().count() < 120 && statements().filter(|line| line.starts_with('B')).count() <= 3, "{kim}");
    assert!(!kim.contains("FLOOR") && !kim.contains("MAX("));
    sandbox.write(
        "own.toml",
        sandbox.ok("show cole-47mf --toml").stdout.replacen("source = \"", "source = \"Würth, 25 mΩ, Łódź. ", 1),
    );
    assert!(sandbox.ok("emit own.toml").stdout.contains("* Source: Wurth, 25 mOhm, Lodz."));
}

#[test]
fn three_hundred_cycles_do_not_drift() {
    let sandbox = Sandbox::new();
    sandbox.ok("emit kim-2600f -o cell.lib");
    let steps =
        "repeat 300 times (charge at 250 A for 24 s; rest for 24 s; discharge at 250 A for 24 s; rest for 24 s)";
    let native = rows_of_library(&builtin::find("kim-2600f").unwrap(), 25.0, 0.2, steps, &[28800.0])[0][1];
    // The physical network is within the swing error that the library states, of a swing of 2.4 V.
    let physical = sandbox.ok(&format!("simulate kim-2600f --initial 0.2 --step '{steps}' --at 28800")).rows()[0][1];
    close(native, physical, 2.4 * crate::behaviour::stated(&sandbox, "swing error at most"));
    for largest in [0.24, 1.0, 3.1, 8.0, 24.0] {
        let sources = "I1 0 p PULSE(0 250 0 10m 10m 23.99 96)\nI2 p 0 PULSE(0 250 48 10m 10m 23.99 96)";
        let circuit =
            format!(".include cell.lib\nX1 p 0 kim-2600f V0=0.2\n{sources}\n.tran {largest} 28800 0 {largest}");
        close(*ngspice::run(&sandbox, &circuit, "v(p)").column("v(p)").last().unwrap(), native, 2e-3);
    }
}

#[test]
fn the_bench_reads_what_its_header_says() {
    let sandbox = Sandbox::new();
    for flags in [
        "kim-2600f",
        "cole-47mf --no-initial",
        "funaki-pack --series 2 --parallel 3",
        "diab-2600f --series 3 --spread 10% --balance 100",
    ] {
        sandbox.ok(&format!("emit {flags} -o cell.lib --bench bench.cir"));
        let (bench, said) =
            (sandbox.read("bench.cir"), Finished::of(&mut sandbox.command("ngspice", "-b bench.cir")).stdout);
        let margin = bench.split("within ").nth(1).unwrap().split(':').next().unwrap();
        let last_word = |text: &str, lead: &str| {
            text.lines()
                .find(|line| line.starts_with(lead))
                .unwrap()
                .split_whitespace()
                .last()
                .unwrap()
                .parse()
                .unwrap()
        };
        for k in 1..=8 {
            let margin = scspice_common::units::parse(margin, scspice_common::units::Unit::Volt).unwrap();
            close(last_word(&said, &format!("v{k} ")), last_word(&bench, &format!("*   V{k} ")), margin);
        }
    }
}

#[test]
fn symbols_name_the_subcircuit_its_file_and_its_pins() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("sym")).unwrap();
    sandbox.ok("emit cole-47mf --dialect ltspice -o parts.lib --symbol part.asy");
    let symbol = sandbox.read("part.asy");
    for line in [
        "SYMATTR Prefix X",
        "SYMATTR SpiceModel cole-47mf",
        "SYMATTR ModelFile parts.lib",
        "PINATTR PinName P\nPINATTR SpiceOrder 1",
    ] {
        assert!(symbol.contains(line), "{line}");
    }
    assert_eq!(symbol.matches("cole-47mf").count(), 1);
    sandbox.ok("emit cole-47mf kim-2600f -o parts.lib --kicad sym/parts.kicad_sym");
    let symbols = sandbox.read("sym/parts.kicad_sym");
    for field in [
        r#""Sim.Device" "SUBCKT""#,
        r#""Sim.Library" "../parts.lib""#,
        r#""Sim.Name" "kim-2600f""#,
        r#""Sim.Pins" "1=P 2=N""#,
    ] {
        assert!(symbols.contains(field), "{field}");
    }
    assert_eq!(symbols.matches('(').count(), symbols.matches(')').count());
    sandbox.fails("emit cole-47mf cole-47mf", 2, &["two subcircuits"]);
}

#[test]
fn a_tolerance_out_of_reach_gives_the_best_one() {
    Sandbox::new().fails("emit kim-2600f-fixed --tolerance 1e-12", 2, &["the best reached 0.0"]);
}
