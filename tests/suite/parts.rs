//! Where a deck's models come from, and which of two counts.

use crate::decks::{junction, measured, sandbox};
use crate::sandbox::{BINARY, Finished, close};

/// A deck that puts 1 mA through the diode `probe`, after `lines`.
fn diode_deck(lines: &str) -> String {
    format!("* t\nX1 p 0 supercap V0=1\nI1 0 a 1m\nD1 a 0 probe\n{lines}\n.tran 1m 10m\n.meas tran drop avg v(a)\n")
}

const STANDARD: &str = r".lib C:\Users\Some One\AppData\Local\LTspice\lib\cmp\standard.dio";

#[test]
fn a_standard_part_is_refused_by_name_until_its_folder_is_known() {
    let sandbox = sandbox();
    sandbox.write("deck.net", diode_deck(STANDARD));
    sandbox.fails("cosim rc.toml --circuit deck.net", 2, &["`probe`", "standard.dio", "--library-path"]);
    sandbox.fails("cosim rc.toml --circuit deck.net --library-path nowhere", 2, &["nowhere is no folder"]);
    std::fs::create_dir_all(sandbox.path("my parts/cmp")).unwrap();
    sandbox.write("my parts/cmp/Standard.DIO", "stray text\n.model base D(Is=1n)\n.model PROBE ako:base N=2\n");
    let said = measured(&sandbox, diode_deck(STANDARD), "--library-path 'my parts'", &[("drop", 2.0 * junction(1e6))]);
    assert!(said.stderr.contains("`probe` is taken from"), "{}", said.stderr);
    let with_model = format!("{STANDARD}\n.model probe D(Is=1u)");
    measured(&sandbox, diode_deck(&with_model), "--library-path 'my parts'", &[("drop", junction(1e3))]);
}

#[test]
fn the_libraries_of_an_installed_simulator_are_found() {
    for (folder, file, include) in [
        ("Library/Application Support/LTspice/lib/cmp", "standard.dio", STANDARD),
        ("Documents/LTspiceXVII/lib/sub", "Maker.sub", ".lib maker.sub"),
        (".wine/drive_c/users/me/AppData/Local/LTspice/lib/cmp", "standard.dio", ""),
        (".wine/drive_c/Cadence/SPB_17.2/tools/pspice/library", "diode.lib", ".lib \"nom.lib\""),
    ] {
        let sandbox = sandbox();
        std::fs::create_dir_all(sandbox.path(&format!("home/{folder}"))).unwrap();
        sandbox
            .write(&format!("home/{folder}/{file}"), ".model probe D(Is=1n)\n")
            .write("deck.net", diode_deck(include));
        let mut command = sandbox.command(BINARY, "cosim rc.toml --circuit deck.net --json");
        let finished = Finished::of(command.env("HOME", sandbox.path("home")));
        assert_eq!(finished.status, Some(0), "{folder}: {}", finished.stderr);
        close(finished.number("/measurements/drop"), junction(1e6), 1e-4);
    }
}

#[test]
fn a_decks_with_model_counts_before_a_librarys_unless_the_deck_is_ngspices() {
    let sandbox = sandbox();
    sandbox.write("more diodes.lib", ".model probe D(Is=1n)\n");
    let lines = ".lib more diodes.lib\n.model probe D(Is=1u)";
    measured(&sandbox, diode_deck(lines), "--compat lt", &[("drop", junction(1e3))]);
    let said = measured(&sandbox, diode_deck(lines), "", &[("drop", junction(1e6))]).stderr;
    assert!(said.contains("defined twice"), "{said}");
}

#[test]
fn a_slip_in_a_part_that_is_not_used_does_not_stop_the_deck() {
    let sandbox = sandbox();
    sandbox.write("big.lib", ".subckt one a\nR1 a 0 1\n.ends* remark\n.ends other\n.subckt two a\n.subckt three a\n.ends\n.model probe D(Is=1n)\n");
    measured(&sandbox, diode_deck(".lib big.lib"), "", &[("drop", junction(1e6))]);
}

#[test]
fn pspice_is_known_by_its_master_library_or_its_bare_probe() {
    for mark in [".LIB \"nom.lib\"", ".PROBE"] {
        let deck = format!(
            "* t\n{mark}\nX1 p 0 supercap\nR1 a 0 1k\nC1 a 0 1u IC=20\n.TRAN 10u 2m\n.meas tran v find v(a) at=1m"
        );
        measured(&sandbox(), deck, "", &[("v", 20.0 * (-1f64).exp())]);
    }
}

#[test]
fn the_warnings_of_ngspice_and_of_the_checker_are_passed_on() {
    let sandbox = sandbox();
    sandbox.write("deck.net", diode_deck(".model probe D(Is=1n bogus=3)\nC1 a 0 10F"));
    let said = sandbox.ok("cosim rc.toml --circuit deck.net").stderr;
    assert!(said.contains("ngspice said") && said.contains("bogus") && said.contains("femto"), "{said}");
    let said = sandbox.write("deck.net", diode_deck(".model probe D")).ok("cosim rc.toml --circuit deck.net").stderr;
    assert!(!said.contains("warning"), "{said}");
    let findings =
        sandbox.write("amps.cir", "* t\nI1 0 a PULSE(0 2A)\nR1 a 0 1\n").run("check amps.cir --dialect ngspice");
    assert!(findings.stdout.contains("atto"), "{}", findings.stdout);
}

#[test]
fn import_takes_a_capacitor_that_is_built_from_sources_and_leaves_out_a_monitor() {
    let sandbox = sandbox();
    // The charge is 5·v + 1.5·v², so dQ/dv = 5 + 3·v.
    let built = "Ecopy x 0 VALUE={V(a,n)+0.3*V(a,n)*V(a,n)}\nVsense x y 0\nCref y 0 5\nFout a n Vsense 1";
    let reversed = "Ecopy 0 x a n 1\nCref x y 5\nVsense 0 y 0\nGout a n VALUE={I(Vsense)}";
    let watched = "C1 a n 5\nE1 shown n p n 2\nRshown shown n 1k";
    for (elements, capacitance) in [(built, "c = [5, 3]"), (reversed, "c = 5"), (watched, "c = 5")] {
        sandbox.write("part.lib", format!(".subckt part p n\nR1 p a 40m\n{elements}\n.ends\n"));
        let cell = sandbox.ok("import part.lib --voltage 2.7").stdout;
        assert!(cell.contains(capacitance) && cell.contains("0.04"), "{cell}");
    }
    // A source that the pins feel is no monitor.
    sandbox.write("part.lib", format!(".subckt part p n\nR1 p a 40m\n{watched}\nRback shown a 1k\n.ends\n"));
    sandbox.fails("import part.lib --voltage 2.7", 2, &["E1"]);
}
