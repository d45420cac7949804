//! The LTspice and PSpice libraries, as far as they can be tested without those programs, and `check`.

use crate::ngspice;
use crate::sandbox::{Sandbox, WARM_CORES, cells, close, warm_cell};
use scspice_cell::Cell;
use scspice_spice::circuit::Circuit;
use scspice_spice::hierarchy::{Hierarchy, first_word};
use scspice_spice::{FileRole, Netlist, NoFiles, analysis};
use std::f64::consts::TAU;

#[test]
fn each_library_passes_check_runs_in_ngspice_and_evaluates_under_its_own_rules() {
    let warm = WARM_CORES.map(|core| Cell::from_toml(&warm_cell(core), "warm").unwrap());
    for (cell, method) in cells(8).chain(warm).zip(["compact", "compact", "ladder"].into_iter().cycle()) {
        for (dialect, mode) in [("ngspice", ""), ("ltspice", "set ngbehavior=lt"), ("pspice", "set ngbehavior=ps")] {
            let sandbox = Sandbox::new();
            sandbox.ok(&format!(
                "emit {} --dialect {dialect} --method {method} -o own.lib --bench bench.cir",
                sandbox.save(&cell)
            ));
            sandbox.ok(&format!("check bench.cir --dialect {dialect}"));
            let text = sandbox.read("own.lib");
            assert!(text.is_ascii() && text.starts_with("* ") && text.lines().all(|line| line.len() <= 80), "{text}");
            let netlist = Netlist::parse(&NoFiles, &text, "own.lib", FileRole::DeckOrLibrary).unwrap();
            let mut hierarchy = Hierarchy::new(&netlist.cards, dialect.parse().unwrap()).unwrap();
            hierarchy.temperature = 50.0;
            let circuit = Circuit::new(&hierarchy, hierarchy.part(None).unwrap(), false).unwrap();
            for bias in [0.0, 0.6, 1.0].map(|part| part * cell.rated_voltage()) {
                let frequencies = [1e-5, 1e-3, 0.1, 10.0, 1e3, 1e5];
                let found = analysis::impedance(&circuit, bias, &frequencies.map(|f| TAU * f)).unwrap();
                frequencies
                    .iter()
                    .zip(found)
                    .for_each(|(&f, z)| close((z / cell.impedance(f, bias, 50.0) - 1.0).norm(), 0.0, 0.005));
            }
            // Even in its LTspice mode ngspice knows neither Rser= nor `temp`, and needs a helper to find the name.
            let helper = first_word(cell.name())
                .map(|word| format!(".SUBCKT {word} A B\n.ENDS\n.ENDS"))
                .unwrap_or(".ENDS".into());
            let text =
                if dialect == "ltspice" { text.replace("TEMP-", "TEMPER-").replace(".ENDS", &helper) } else { text };
            sandbox.write("cell.lib", text.replace(" Rser=0", "")).write(".spiceinit", mode);
            assert!(
                ngspice::impedance_error(&sandbox, &cell, 0.6 * cell.rated_voltage(), 50.0) <= 0.005,
                "{} for {dialect}",
                cell.name()
            );
            let start = 0.9 * cell.rated_voltage();
            let found = ngspice::run(
                &sandbox,
                &format!(".include cell.lib\nX1 p 0 {} PARAMS: V0={start}\n.tran 1m 10m", cell.name()),
                "v(p)",
            );
            close(found.at("v(p)", 0.005), start, 2e-3 * start);
        }
    }
}

/// The limits are the most that makers' own libraries are known to have.
#[test]
fn libraries_for_ltspice_and_pspice_use_only_forms_with_a_precedent() {
    let sandbox = Sandbox::new();
    sandbox.write("warm.toml", warm_cell(WARM_CORES[0]) + "[thermal]\nresistance = 40\ncapacitance = 5\n");
    let circuits =
        ["kim-2600f", "kim-2600f --method three-rc", "funaki-pack"].map(|cell| format!("{cell} --form circuit"));
    let grounded = [
        "kim-2600f",
        "kim-2600f --method three-rc",
        "kim-2600f --method ladder",
        "diab-2600f",
        "vishay-25f",
        "warm.toml",
    ];
    for flags in circuits.iter().map(String::as_str).chain(grounded) {
        for dialect in ["ltspice", "pspice"] {
            let text = sandbox.ok(&format!("emit {flags} --dialect {dialect}")).stdout.replace("\n+ ", "");
            let lines = |start: &'static str| text.lines().filter_map(move |line| line.strip_prefix(start));
            let functions = Vec::from_iter(lines(".FUNC ").filter_map(|line| line.split_inclusive('(').next()));
            assert!(functions.len() <= 32 && lines(".PARAM").count() <= 120, "{text}");
            let constants =
                lines(".PARAM").chain(lines(".IC")).chain(text.lines().filter_map(|line| line.split(" IC=").nth(1)));
            assert!(constants.into_iter().all(|line| functions.iter().all(|name| !line.contains(name))), "{text}");
            assert!(text.lines().all(|line| line.len() <= 2111), "{text}");
            assert!(dialect != "ltspice" || lines(".SUBCKT").count() == 1, "{text}");
        }
    }
}

/// PSpice holds each `IC=` through 2 mΩ. Here that is a source which lets go after the operating point.
#[test]
fn a_start_under_load_survives_the_way_that_pspice_holds_it() {
    let sandbox = Sandbox::new();
    sandbox.write(".spiceinit", "set ngbehavior=ps");
    for (flags, start, current) in [
        ("kim-2600f", 2.0, 1000.0),
        ("kim-2600f --series 18", 40.0, 1000.0),
        ("kim-2600f --method three-rc", 2.0, 300.0),
        ("diab-2600f --series 3 --spread 5%", 6.0, 300.0),
        ("maxwell-25f", 2.0, 30.0),
        ("cole-2700f", 2.0, 300.0),
    ] {
        let text = sandbox.ok(&format!("emit {flags} --name part --dialect pspice")).stdout.replace("\n+ ", " ");
        let held = |assignment: &str| {
            let (node, value) = assignment.split_once(")=")?;
            Some(format!(
                "BHOLD{node} {node} 0 I=(time>0 ? 0 : 500)*(V({node})-({}))\n",
                value.trim().trim_matches(['{', '}'])
            ))
        };
        let line = |line: &str| {
            line.strip_prefix(".IC").map_or(format!("{line}\n"), |all| all.split(" V(").filter_map(held).collect())
        };
        sandbox.write("cell.lib", text.lines().map(line).collect::<String>());
        let found = ngspice::run(
            &sandbox,
            &format!(".include cell.lib\nX1 p 0 part PARAMS: V0={start}\nI1 p 0 {current}\n.tran 1m 1"),
            "v(p)",
        );
        let exact = ngspice::run(
            sandbox.write("cell.lib", text),
            &format!(".include cell.lib\nX1 p 0 part PARAMS: V0={start}\nI1 p 0 {current}\n.tran 1m 1"),
            "v(p)",
        );
        close(found.at("v(p)", 0.5), exact.at("v(p)", 0.5), 5e-4);
        assert_ne!(found.at("v(p)", 0.5), exact.at("v(p)", 0.5));
    }
}

#[test]
fn check_warns_of_a_sweep_that_would_show_an_empty_cell() {
    let sandbox = Sandbox::new();
    for dialect in ["ltspice", "pspice"] {
        let header = sandbox.ok(&format!("emit diab-2600f --name part --dialect {dialect} -o cell.lib")).stderr
            + &sandbox.read("cell.lib");
        assert!(header.replace("\n* ", " ").contains("set V0 to the bias"));
        let deck = |start: &str| {
            format!("sweep\n.inc cell.lib\nV1 p 0 DC 2.5 AC 1\nX1 p 0 part {start}\n.ac dec 5 1m 1k\n.end\n")
        };
        for start in ["", "PARAMS: V0=0"] {
            let found =
                sandbox.write("deck.cir", deck(start)).fails(&format!("check deck.cir --dialect {dialect}"), 1, &[]);
            assert!(found.stdout.contains("holds this cell empty"), "{found:?}");
        }
        sandbox.write("deck.cir", deck("PARAMS: V0=2.5")).ok(&format!("check deck.cir --dialect {dialect}"));
    }
}

#[test]
fn banks_and_every_variant_pass_check() {
    let sandbox = Sandbox::new();
    for flags in [
        "kim-2600f --method three-rc",
        "diab-2600f --series 3 --parallel 2 --spread 5% --balance 1k",
        "cole-47mf cole-100mf --no-initial",
    ] {
        for dialect in ["ngspice", "ltspice", "pspice"] {
            sandbox.ok(&format!("emit {flags} --dialect {dialect} -o cell.lib"));
            sandbox.ok(&format!("check cell.lib --dialect {dialect}"));
        }
    }
}

#[test]
fn check_reports_each_trap_on_its_line_for_the_dialects_it_bites_in() {
    let long = format!("R9 p n {{1{}}}", "+1".repeat(70));
    let traps = [
        ("E9 p n VALUE={V(p)^2}", "caret", "ltspice pspice"),
        ("E9 p n VALUE={V(p)**3}", "power-sign", "ngspice"),
        ("E9 p n VALUE={pwr(V(p),3)}", "power-sign", "ngspice"),
        ("E9 p n VALUE={limit(V(p),0,1)}", "limit", "ngspice"),
        ("E9 p n VALUE={if(V(p)>1,0,1)}", "function", "ngspice"),
        ("E9 p n VALUE={V(p)>1 ? 0 : 1}", "function", "ltspice pspice"),
        ("E9 p n VALUE={table(V(p),0,0,1,1)}", "function", "ngspice"),
        ("E9 p n VALUE={idt(V(p))}", "function", "ngspice pspice"),
        ("G9 p n VALUE={ddt(V(p))}", "ddt", "ngspice pspice"),
        ("E9 p n VALUE={temp}", "temperature", "ngspice"),
        ("E9 p n VALUE={temper}", "temperature", "ltspice pspice"),
        ("B9 p n I=V(p)", "b-source", "pspice"),
        ("C9 p n 470F", "suffix", "ngspice ltspice pspice"),
        ("R9 p n 4k7", "suffix", "ngspice pspice"),
        ("R9 p n 6MOhm", "suffix", "ngspice ltspice pspice"),
        ("C9 p n 1\u{3bc}", "suffix", "ngspice"),
        ("C9 p n 1\u{b5}", "encoding", "pspice"),
        ("R9 p n 0", "zero-resistor", "ngspice ltspice pspice"),
        ("L9 p n 1n", "inductor-rser", "ltspice"),
        ("L9 p n 1n Rser=0", "parasitics", "ngspice pspice"),
        ("C9 p n Q=2*x", "charge-form", "ngspice pspice"),
        ("C9 p n {1+V(p,n)}", "charge-form", "ngspice"),
        ("C9 p n 1 IC=2", "initial-condition", "ngspice"),
        (".IC V(p,n)=1", "ic-difference", "ngspice"),
        ("R9 p n {1+V(p)}", "dependent-value", "pspice"),
        ("R9 p n {nowhere}", "undefined-parameter", "ngspice ltspice pspice"),
        ("C8 p a 1\nC9 a n 1", "dc-path", "ngspice ltspice pspice"),
        ("R9 p a 1", "one-connection", "pspice"),
        ("X9 p n inner k=2", "params-keyword", "pspice"),
        ("X9 p n inner PARAMS: kk=2", "unknown-parameter", "ngspice ltspice pspice"),
        ("X9 p n absent", "unknown-subcircuit", "ngspice ltspice pspice"),
        ("R9 p n {1", "syntax", "ngspice ltspice pspice"),
        ("*#shell true", "script", "ngspice"),
        (".lib other.lib", "lib-without-section", "ngspice"),
        (&long, "line-length", "pspice"),
    ];
    let sandbox = Sandbox::new();
    sandbox.write("other.lib", "* nothing\n");
    for (line, rule, bitten) in traps {
        sandbox.write(
            "t.lib",
            format!(
                "* test\n.SUBCKT part p n\nR1 p n 1\n{line}\n.ENDS\n.SUBCKT inner a b PARAMS: k=1\nR1 a b \
                 {{k}}\n.ENDS\n"
            ),
        );
        for dialect in ["ngspice", "ltspice", "pspice"] {
            let finished = sandbox.run(&format!("check t.lib --dialect {dialect} --json"));
            let findings = finished.json()["findings"].as_array().unwrap().clone();
            assert_eq!(
                findings.iter().any(|found| found["rule"] == rule && found["line"] == 4),
                bitten.contains(dialect),
                "{line} in {dialect}: {findings:?}"
            );
            assert_eq!(finished.status, Some(i32::from(!findings.is_empty())));
        }
    }
    sandbox.write("t.lib", "\u{feff}* test\n.subckt a-b p n params: k=1\nR1 p n {k}\n.ends\n");
    sandbox.fails("check t.lib --dialect ngspice", 1, &["t.lib:1:", "[encoding]", "t.lib:2:", "[subcircuit-name]"]);
}
