//! The LTspice and PSpice libraries, as far as they can be tested without those programs, and `check`.

use crate::ngspice;
use crate::sandbox::{Sandbox, WARM_CORES, cells, close, warm_cell};
use scspice_cell::Cell;
use scspice_spice::circuit::Circuit;
use scspice_spice::hierarchy::Hierarchy;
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
            // Even in its LTspice mode ngspice knows neither Rser= nor `temp`.
            let text = if dialect == "ltspice" { text.replace("TEMP-", "TEMPER-") } else { text };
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
