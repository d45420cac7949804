//! Libraries that are the real circuit.

use crate::behaviour::stated;
use crate::ngspice;
use crate::sandbox::{Finished, Sandbox, WARM_CORES, cells, close, plain_cell, warm_cell};
use scspice_cell::{Cell, Core, builtin};

const DIALECTS: [&str; 3] = ["ngspice", "ltspice", "pspice"];

/// The names of a library's elements.
fn elements(library: &str) -> Vec<&str> {
    library
        .lines()
        .filter(|line| line.starts_with(char::is_alphabetic))
        .filter_map(|line| line.split(' ').next())
        .collect()
}

fn imported(sandbox: &Sandbox, library: String) -> Cell {
    Cell::from_toml(&sandbox.write("edited.lib", library).ok("import edited.lib").stdout, "edited").unwrap()
}

#[test]
fn it_is_the_circuit_of_the_paper() {
    let sandbox = Sandbox::new();
    let emit = |flags: &str| sandbox.ok(&format!("emit {flags} --form circuit")).stdout;
    assert_eq!(elements(&emit("zubieta-470f --dialect ltspice")), ["RI", "CI", "RD", "CD", "RL", "CL", "RLEAK"]);
    sandbox.write("plain.toml", plain_cell(3.0, 0.02, 10.0, ""));
    assert_eq!(elements(&emit("plain.toml")), ["R1", "C1", "RDC"]);
    for dialect in DIALECTS {
        for cell in [
            "plain.toml",
            "cole-47mf",
            "kim-2600f-fixed",
            "kim-2600f-fixed --method three-rc",
            "kim-2600f-ideal --method ladder",
        ] {
            let library = emit(&format!("{cell} --dialect {dialect}"));
            assert!(elements(&library).iter().all(|name| name.starts_with(['R', 'L', 'C'])), "{library}");
            assert!(!library.contains(".PARAM") && !library.contains(".FUNC") && !library.contains("Q="), "{library}");
            assert!(library.lines().position(|line| line.starts_with(".SUBCKT")) < Some(14), "{library}");
            let grounded = sandbox.ok(&format!("emit {cell} --dialect {dialect}")).stdout;
            let subcircuit = |text: &str| text.lines().find(|line| line.starts_with(".SUBCKT")).map(String::from);
            assert_eq!(subcircuit(&library), subcircuit(&grounded));
        }
    }
}

#[test]
fn its_impedance_in_ngspice_is_within_the_stated_error() {
    let sandbox = Sandbox::new();
    for (cell, method) in cells(32).zip(["compact", "three-rc", "ladder"].into_iter().cycle()) {
        let emitted =
            sandbox.run(&format!("emit {} --method {method} --form circuit -o cell.lib", sandbox.save(&cell)));
        if method == "three-rc" && emitted.stderr.contains("cannot express the ZARC") {
            continue;
        }
        assert_eq!(emitted.status, Some(0), "{emitted:?}");
        let allowed = if emitted.stderr.contains("exact") { 0.0 } else { stated(&sandbox, "impedance error at most") };
        for share in [0.0, 0.37, 1.0] {
            let error = ngspice::impedance_error(&sandbox, &cell, share * cell.rated_voltage(), 25.0);
            assert!(error <= allowed + 2e-5, "{} by {method}: {error} against {allowed}", cell.name());
        }
    }
}

#[test]
fn every_dialect_passes_check_and_a_co_simulation_and_reads_back() {
    let sandbox = Sandbox::new();
    for (cell, dialect) in builtin::all().zip(DIALECTS.into_iter().cycle()) {
        let name = cell.name();
        sandbox.ok(&format!("emit {name} --form circuit --dialect {dialect} -o cell.lib --bench bench.cir"));
        sandbox.ok(&format!("check bench.cir --dialect {dialect}"));
        assert_eq!(sandbox.ok("import cell.lib").stdout, cell.to_toml());
        sandbox.ok(&format!("cosim {name} --lib cell.lib"));
    }
    for flags in [
        "kim-2600f",
        "kim-2600f --method three-rc",
        "diab-2600f --series 3 --spread 10%",
        "funaki-pack --circuit boost --mode both",
    ] {
        sandbox.ok(&format!("cosim {flags} --form circuit"));
    }
    // A floating cell under load, with no UIC.
    sandbox.write("deck.cir", "load\nV1 lift 0 40\nX1 p lift supercap V0=2\nI1 p lift 100\n.tran 10m 10\n");
    sandbox.ok("cosim kim-2600f-fixed --method three-rc --form circuit --circuit deck.cir --limit 0.02%");
    sandbox.ok("emit zubieta-470f --form circuit -o cell.lib");
    sandbox.write("cell.lib", sandbox.read("cell.lib").replace("2.5E-3", "2.625E-3"));
    sandbox.fails("cosim zubieta-470f --lib cell.lib", 1, &[]);
}

#[test]
fn its_parameters_act_as_in_the_grounded_form() {
    let sandbox = Sandbox::new();
    for name in ["diab-2600f", "funaki-pack", "cole-47mf"] {
        let cell = builtin::find(name).unwrap();
        let (start, figures) = (0.5 * cell.rated_voltage(), cell.figures(1.0, 25.0));
        let redox = if cell.model().redox.is_some() { "VREDOX=1" } else { "" };
        sandbox.ok(&format!("emit {name} --name grounded -o grounded.lib"));
        sandbox.ok(&format!("emit {name} --name real --form circuit -o real.lib"));
        for (uic, low) in [("uic", "lift"), ("", "0")] {
            let parameters = format!("IC={start} CSCALE=0.8 RSCALE=2 LEAKSCALE=300 M=3 {redox}");
            let current = figures.capacitance * start / 1000.0;
            let circuit = format!(
                ".include grounded.lib\n.include real.lib\nV1 lift 0 30\nX1 a 0 grounded {parameters}\nI1 0 a {current}\n\
                 X2 b {low} real {parameters}\nI2 {low} b {current}\nE1 c 0 b {low} 1\n.options abstol=1e-7\n.tran 1 2000 {uic}"
            );
            let found = ngspice::run(&sandbox, &circuit, "v(a) v(c)");
            for time in [1.0, 100.0, 2000.0] {
                close(found.at("v(c)", time), found.at("v(a)", time), 1e-4 * start);
            }
        }
    }
}

#[test]
fn an_edited_value_reads_back() {
    let sandbox = Sandbox::new();
    for dialect in DIALECTS {
        let emit = |cell: &str| sandbox.ok(&format!("emit {cell} --form circuit --dialect {dialect}")).stdout;
        let original = |name: &str| builtin::find(name).unwrap().to_toml();
        for (name, in_library, in_cell_file) in [
            ("zubieta-470f", ["{0.9*", "{1.2*"], ["r = 0.9", "r = 1.2"]),
            ("zubieta-470f", ["{9000/", "{3000/"], ["9000", "3000"]),
            ("zubieta-470f", ["CI_1={190}", "CI_1={150}"], ["190", "150"]),
            ("diab-2600f", ["{201*", "{100*"], ["201", "100"]),
            ("funaki-pack", ["{0.592", "{0.7"], ["0.592", "0.7"]),
        ] {
            let library = emit(name);
            assert!(library.contains(in_library[0]), "{library}");
            let found = imported(&sandbox, library.replacen(in_library[0], in_library[1], 1));
            let (head, model) =
                original(name).split_once("[model]").map(|(a, b)| (a.to_owned(), b.to_owned())).unwrap();
            let expected =
                Cell::from_toml(&format!("{head}[model]{}", model.replace(in_cell_file[0], in_cell_file[1])), name)
                    .unwrap();
            assert_eq!(found.rated_voltage(), expected.rated_voltage());
            let [found, expected] = [&found, &expected].map(|cell| cell.model().parameters());
            assert_eq!(found.len(), expected.len(), "{name}: {found:?}");
            for ((key, law), (expected_key, expected_law)) in found.into_iter().zip(expected) {
                assert_eq!(key, expected_key);
                close(law.nominal(2.0), expected_law.nominal(2.0), 1e-6 * expected_law.nominal(2.0));
            }
        }
        // A fractional cell comes back as the network that was edited.
        for (cell, value) in [
            ("kim-2600f", "{6.58E-8/"),
            ("kim-2600f --method three-rc", "{6.58E-8/"),
            ("kim-2600f-fixed --method ladder", "{6.58E-8/"),
        ] {
            let found = imported(&sandbox, emit(cell).replace(value, "{1E-8/"));
            assert!(found.model().core.is_lumped());
            let exact = builtin::find(cell.split(' ').next().unwrap()).unwrap();
            close(found.impedance(1e5, 2.0, 25.0).im, std::f64::consts::TAU * 1e-3, 1e-5);
            for (frequency, bias) in [(1e-3, 0.2), (0.1, 2.6), (1.0, 1.0)] {
                assert!(
                    (found.impedance(frequency, bias, 25.0) / exact.impedance(frequency, bias, 25.0) - 1.0).norm()
                        < 0.022,
                    "{cell}"
                );
            }
        }
        // Its elements are enough, with no comments at all.
        let bare = Vec::from_iter(emit("diab-2600f").lines().filter(|line| !line.starts_with('*')).map(String::from));
        let found = imported(&sandbox, format!("* bare\n{}", bare.join("\n")));
        assert!(
            found.model().redox.is_some()
                && matches!(&found.model().core, Core::Branches(branches) if branches.len() == 2)
        );
    }
}

#[test]
fn what_it_cannot_express_is_refused_by_name() {
    let sandbox = Sandbox::new();
    sandbox.write("hot.toml", plain_cell(3.0, 0.02, 10.0, "[thermal]\nresistance = 40\ncapacitance = 5\n"));
    sandbox.fails("emit hot.toml --form circuit -o cell.lib", 2, &["[thermal]", "--form"]);
    sandbox.fails("cosim hot.toml --form circuit", 2, &["[thermal]"]);
    sandbox.write("warm.toml", warm_cell(WARM_CORES[0]));
    sandbox.fails(
        "emit warm.toml --form circuit -o cell.lib",
        2,
        &["capacitor that follows temperature", "--temperature"],
    );
    assert_eq!(sandbox.files(), ["hot.toml", "warm.toml"]);
    sandbox.ok("emit warm.toml --form circuit --temperature 40");
    let cold = plain_cell(3.0, 0.02, 10.0, "").replace("r = 0.02", "r = { value = 0.02, per_kelvin = -0.01 }");
    sandbox.write("cold.toml", &cold).ok("emit cold.toml --form circuit -o cell.lib");
    assert!(ngspice::impedance_error(&sandbox, &Cell::from_toml(&cold, "cell").unwrap(), 1.0, -30.0) < 1e-5);
}

#[test]
fn check_says_where_it_will_not_start() {
    let sandbox = Sandbox::new();
    sandbox.ok("emit zubieta-470f --form circuit --name part -o cell.lib --bench bench.cir");
    let said = Finished::of(&mut sandbox.command("ngspice", "-b bench.cir")).stdout;
    assert!(said.contains("v8 "), "{said}");
    let deck = |lines: &str| {
        sandbox.write("deck.cir", format!("deck\n.include cell.lib\nR1 p 0 1\nR2 n 0 1\nR3 n 0 1\n{lines}\n.end\n"))
    };
    deck("X1 p 0 part V0=2\n.tran 1 10").ok("check deck.cir --dialect ngspice");
    deck("X1 p n part V0=2\n.tran 1 10 uic").ok("check deck.cir --dialect ngspice");
    for (lines, words) in [("X1 p n part V0=2\n.tran 1 10", "without UIC"), ("X1 p 0 part V0=2\n.op", "ignores `V0`")] {
        assert!(deck(lines).fails("check deck.cir --dialect ngspice", 1, &[]).stdout.contains(words));
    }
}
