//! `cosim` when it works.

use crate::ngspice::Vectors;
use crate::sandbox::{Finished, PROJECT, Sandbox, close, rows};
use scspice::{Cell, Cosim, Mode, Model, Options};
use scspice_cell::{Role, builtin};

fn model(name: &str) -> Model {
    Model::new(&Cell::load(name).unwrap(), &Options::default()).unwrap()
}

#[test]
fn every_built_in_cell_agrees_within_a_thousandth() {
    let sandbox = Sandbox::new();
    for name in builtin::names() {
        let outcome = sandbox.ok(&format!("cosim {name} --json")).json();
        let runs = outcome["runs"].as_array().unwrap();
        assert!(outcome["passed"] == true && runs.len() == 3);
        for check in runs.iter().flat_map(|run| run["checks"].as_array().unwrap()) {
            assert!(check["error"].as_f64().unwrap() <= 1e-3 * check["swing"].as_f64().unwrap(), "{name}: {check}");
        }
    }
}

#[test]
fn a_wrong_library_fails() {
    let sandbox = Sandbox::new();
    for cell in builtin::all() {
        for (role, factor, status) in
            [(Role::Resistance, 1.05, 1), (Role::Capacitance, 0.98, 1), (Role::Capacitance, 1.0, 0)]
        {
            let model = cell
                .model()
                .map(|key, law| law.times(if key.role() == role && key.name != "leakage" { factor } else { 1.0 }));
            sandbox.ok(&format!(
                "emit {} -o cell.lib",
                sandbox.save(&scspice_cell::Cell::new("other", cell.rated_voltage(), model).unwrap())
            ));
            let finished = sandbox.run(&format!("cosim {} --lib cell.lib --json", cell.name()));
            assert_eq!(finished.status, Some(status), "{} with {role:?} x {factor}: {finished:?}", cell.name());
            // The transients must see it on their own, and so must the closed loop.
            assert_eq!(
                finished.json()["runs"].as_array().unwrap()[..2].iter().all(|run| run["passed"] == true),
                status == 0
            );
            if cell.name() == "zubieta-470f" {
                let both = sandbox.run("cosim zubieta-470f --lib cell.lib --circuit buck --mode both --json");
                assert_eq!(both.json()["runs"][0]["checks"][2]["passed"], status == 0, "{}", both.stdout);
            }
        }
    }
}

#[test]
fn live_and_subcircuit_agree_for_each_kind_in_each_circuit() {
    for name in ["kim-2600f", "zubieta-470f", "funaki-pack", "cole-330mf"] {
        for circuit in ["buck", "boost", "half-bridge", "divider"] {
            let outcome = Cosim::new(&model(name)).circuit(circuit).mode(Mode::Both).run().unwrap();
            let (run, live) = (&outcome.runs[0], outcome.runs[0].checks.iter().filter(|check| check.against == "live"));
            assert!(
                live.clone().count() >= 2 && live.clone().all(|check| check.relative_error <= 0.005),
                "{name}: {run:?}"
            );
            assert_eq!(run.hold_up_time.is_some(), circuit == "boost");
        }
    }
}

#[test]
fn the_gap_shrinks_with_the_step() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "sine.cir",
        "sine\nV1 in 0 SIN(1.5 0.2 0.2)\nR1 in p 2m\nX1 p 0 supercap V0=1.5\n.options method=gear\n.tran 1 10\n",
    );
    for name in ["kim-2600f", "zubieta-470f", "funaki-pack", "cole-2700f"] {
        let gap = |step| {
            sandbox.run(&format!("cosim {name} --circuit sine.cir --mode both --max-step {step} -o out.csv"));
            rows(&sandbox.read("out.csv"))
                .iter()
                .filter(|row| row[0] > 1.0)
                .map(|row| (row[2] - row[5]).abs())
                .fold(0.0, f64::max)
        };
        let gaps = [0.1, 0.025, 0.006].map(gap);
        assert!(gaps[1] < 0.5 * gaps[0] && gaps[2] < gaps[1].min(0.1 * gaps[0]), "{name}: {gaps:?}");
    }
}

#[test]
fn a_live_cell_is_stable_on_a_stiff_source_and_meets_the_closed_form() {
    let sandbox = Sandbox::new();
    sandbox.ok("new --capacitance 10 --esr 0.1 --voltage 2.7 -o rc.toml");
    sandbox.write("stiff.cir", "stiff\nV1 p 0 PWL(0 1 1 1 1.000001 2)\nX1 p 0 supercap V0=1\n.tran 0.02 6\n");
    sandbox.ok("cosim rc.toml --circuit stiff.cir --mode live -o out.csv");
    rows(&sandbox.read("out.csv"))
        .iter()
        .filter(|row| row[0] > 1.001)
        .for_each(|row| close(row[2], 10.0 * (1.0 - row[0]).exp(), 2e-3));
    sandbox.write("stiff.cir", "stiff\nV1 p 0 PWL(0 2 1 2 1.001 2.1)\nX1 p 0 supercap V0=2\n.tran 20 1000\n");
    for name in ["kim-2600f", "cole-2700f", "diab-2600f"] {
        sandbox.run(&format!("cosim {name} --circuit stiff.cir --mode live -o out.csv"));
        let currents: Vec<f64> = rows(&sandbox.read("out.csv")).iter().map(|row| row[2].abs()).collect();
        assert!(currents.iter().all(|&current| current < 340.0) && currents[currents.len() - 1] < 1.0, "{name}");
    }
}

#[test]
fn a_users_deck_needs_no_edit() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("my parts")).unwrap();
    sandbox.write(
        "my parts/pack.inc",
        ".include models.inc\n.subckt pack p n params: start=4\nXa p m KIM-2600F params: V0={start/2}\nXb m n \
         kim-2600f V0='start/2' CSCALE=0.8 RSCALE=2\n.ends\n",
    );
    sandbox.write(
        "my parts/models.inc",
        ".model fast D(is=1e-9 rs=5m cjo=1n)\n.model key SW(ron=10m roff=1meg vt=0.5 vh=0.01)\n",
    );
    sandbox.write(
        "mine.cir",
        "X9 looks like an element\r\n.include \"my parts/pack.inc\"\r\n.param T=20u\r\nVin 1 0 12 ; supply\r\nVg g 0 \
         PULSE(0 1 0 20n 20n\r\n+ {0.5*T} {T})\r\nS1 1 sw g 0 key\r\nD1 0 sw fast\r\nL1 sw 7 10u\r\nXpack 7 mid pack \
         start=4.4\r\nX1 mid low kim-2600f V0=1\r\nR1 low 0 0.05\r\n.op\r\n.save v(7)\r\n.tran 0.2u {50*T} \
         {10*T}\r\n.end\r\n",
    );
    let finished = sandbox.ok("cosim kim-2600f --circuit mine.cir --mode both --probe 7,i(L1) --json -o out.csv");
    for (k, (instance, start)) in [("xpack.xa", 2.2), ("xpack.xb", 2.2), ("x1", 1.0)].into_iter().enumerate() {
        assert_eq!(finished.json()["runs"][0]["figures"][k]["instance"], instance);
        close(finished.number(&format!("/runs/0/figures/{k}/final_voltage")), start, 0.06);
    }
    assert_eq!(finished.json()["runs"][0]["checks"].as_array().unwrap().len(), 3 + 6 + 2 + 1);
    assert!(finished.stderr.contains(".op, .save") && rows(&sandbox.read("out.csv"))[0][0] >= 1.999e-4);
}

#[test]
fn figures_meet_their_closed_forms() {
    let sandbox = Sandbox::new();
    sandbox.ok("new --capacitance 1000 --esr 0.01 --voltage 2.7 -o rc.toml");
    sandbox.write("square.cir", "square\nI1 0 p PULSE(-3 3 0 1n 1n 0.499999m 1m)\nX1 p 0 rc V0=2\n.tran 10u 0.1\n");
    let finished = sandbox.ok("cosim rc.toml --circuit square.cir --json");
    for (name, expected) in [
        ("rms_current", 3.0),
        ("current_ripple", 6.0),
        ("voltage_ripple", 0.06),
        ("energy_in", 0.3045),
        ("energy_out", 0.2955),
        ("loss", 0.009),
    ] {
        close(finished.number(&format!("/runs/0/figures/0/{name}")), expected, 2e-3 * expected);
    }
    sandbox.write(
        "hold.cir",
        "hold\n.param TFAIL=2 VHOLD=1.5\nI1 out 0 PWL(0 0 2 0 2.000001 10)\nX1 out 0 rc V0=2\n.tran 1 60\n",
    );
    close(sandbox.ok("cosim rc.toml --circuit hold.cir --json").number("/runs/0/hold_up_time"), 40.0, 1e-4);
}

#[test]
fn waveforms_are_saved_as_csv_and_as_a_raw_file_that_ngspice_loads() {
    let sandbox = Sandbox::new();
    sandbox.ok("cosim cole-100mf --circuit divider -o out.csv");
    sandbox.ok("cosim cole-100mf --circuit divider -o out.raw");
    assert!(sandbox.read("out.csv").starts_with("time,voltage,current,native_voltage\n"));
    let (table, raw) =
        (rows(&sandbox.read("out.csv")), Vectors::parse(&std::fs::read(sandbox.path("out.raw")).unwrap()));
    assert_eq!(raw.column("native_voltage"), table.iter().map(|row| row[3]).collect::<Vec<_>>());
    // spicelib tells the flavour of a raw file by this line.
    assert!(String::from_utf8_lossy(&std::fs::read(sandbox.path("out.raw")).unwrap()).contains("\nCommand: ngspice"));
    close(raw.at("voltage", 2000.0), 0.97692, 5e-3);
    sandbox.write("load.cir", "load\n.control\nload out.raw\nprint length(voltage)\n.endc\n.end\n");
    let said = Finished::of(&mut sandbox.command("ngspice", "-b load.cir")).stdout;
    close(
        said.split("length(voltage) = ").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap(),
        table.len() as f64,
        0.0,
    );
}

#[test]
fn built_in_circuits_run_by_hand() {
    let sandbox = Sandbox::new();
    sandbox.ok("cosim kim-2600f --circuit divider --save-deck saved.cir");
    let shipped = std::fs::read_dir(format!("{PROJECT}/netlists")).unwrap().map(|entry| entry.unwrap().path());
    for deck in shipped.chain([sandbox.path("saved.cir")]) {
        let finished = Finished::of(sandbox.command("ngspice", "-b -r out.raw").arg(&deck));
        assert!(finished.status == Some(0) && !finished.stderr.contains("too small"), "{deck:?}: {finished:?}");
    }
}

#[test]
fn a_controller_switches_at_the_times_it_asks_for() {
    let cell = Cell::from_toml(
        "format = 1\nname = 'rc'\nrated_voltage = 5\n[model]\nkind = 'branches'\nbranches = [{ r = 0.1, c = 2 }]",
    )
    .unwrap();
    let model = Model::new(&cell, &Options::default()).unwrap();
    for mode in [Mode::Subckt, Mode::Live] {
        let mut times = Vec::new();
        let cosim =
            Cosim::new(&model).deck("pwm\nIdrive 0 p external\nX1 p 0 rc V0=1\n.tran 0.05 10").mode(mode).probe("p");
        let outcome = cosim.controller(1.0, |control| {
            assert_eq!(control.probe("v(p)").map(|v| (v - control.cell_voltage()).abs() < 1e-9), Some(true));
            let on = times.len() % 2 == 0;
            times.push(control.time());
            control.set("Idrive", if on { 1.0 } else { 0.0 });
            control.call_again_after(if on { 0.317 } else { 0.683 });
        });
        // A live cell takes each of the 20 jumps as a ramp of under 0.1 ms.
        close(
            outcome.run().unwrap().runs[0].figures[0].final_voltage,
            1.0 + 3.17 / 2.0,
            if mode == Mode::Live { 5e-4 } else { 1e-6 },
        );
        (0..20).for_each(|k| close(times[k], (k / 2) as f64 + 0.317 * (k % 2) as f64, 1e-9));
    }
}

#[test]
fn co_simulations_from_several_threads_do_not_disturb_each_other() {
    let final_voltage = |k: usize| {
        let model = model(["zubieta-470f", "funaki-pack"][k % 2]);
        let deck = format!(
            "t\nI1 0 p 1\nX1 p 0 supercap V0={k}\n{}.tran 1m 2",
            if k == 3 { "R1 p 0 {nowhere}\n" } else { "" }
        );
        Cosim::new(&model)
            .deck(deck)
            .mode([Mode::Subckt, Mode::Live, Mode::Both][k % 3])
            .run()
            .ok()
            .map(|outcome| outcome.runs[0].figures[0].final_voltage)
    };
    let together = std::thread::scope(|scope| {
        [0, 1, 2, 3, 4, 5].map(|k| scope.spawn(move || final_voltage(k))).map(|thread| thread.join().unwrap())
    });
    assert_eq!(together, [0, 1, 2, 3, 4, 5].map(final_voltage));
    assert_eq!(together.map(|voltage| voltage.is_some()), [true, true, true, false, true, true]);
}
