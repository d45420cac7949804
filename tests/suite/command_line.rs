//! Manners of the command line.

use crate::sandbox::{BINARY, Sandbox, close};
use std::io::Read;
use std::process::Stdio;

#[test]
fn every_command_has_an_example_that_parses_and_a_completion() {
    let sandbox = Sandbox::new();
    let (help, completions) = (sandbox.ok("--help").stdout, sandbox.ok("completions bash").stdout);
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
        .collect();
    assert_eq!(commands.len(), 16);
    for command in commands {
        let command_help = sandbox.ok(&format!("{command} --help")).stdout;
        let example = command_help
            .split_once(&format!("\n  scspice {command}"))
            .expect(command)
            .1
            .split(['>', '\n'])
            .next()
            .unwrap();
        assert!(!sandbox.run(&format!("{command}{example}")).stderr.contains("--help"), "{command}{example}");
        assert!(completions.contains(command));
    }
}

#[test]
fn a_closed_pipe_is_a_quiet_exit() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command(BINARY, "simulate zubieta-470f --step 'rest for 1000 days' --every 1s");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && !String::from_utf8(output.stderr).unwrap().contains("error:"));
}

#[test]
fn an_output_never_replaces_an_input_or_spoils_an_old_result() {
    let sandbox = Sandbox::new();
    let cell = sandbox.ok("show kim-2600f --toml").stdout;
    sandbox.write("cell.toml", &cell).fails("emit cell.toml -o ./cell.toml", 2, &["already an input"]);
    sandbox.write("old.lib", "old").fails("emit cell.toml -o old.lib --bench nowhere/bench.cir", 2, &["nowhere"]);
    assert_eq!((sandbox.read("cell.toml"), sandbox.read("old.lib"), sandbox.files().len()), (cell, "old".into(), 2));
}

#[test]
fn summaries_are_in_engineering_notation_and_data_in_full() {
    let sandbox = Sandbox::new();
    let page = sandbox.ok("show cole-100mf").stdout;
    ["100 mF", "20 MOhm", "nb = [1 0.705 0]"].iter().for_each(|text| assert!(page.contains(text), "{page}"));
    let figures = sandbox.ok("show zubieta-470f --bias 2V --json");
    close(figures.number("/charge"), 1560.0, 1e-9);
    close(figures.number("/safe_test_current"), 0.02 * std::f64::consts::PI * 0.01 * 780.0 * 2.3, 1e-9);
    sandbox.ok("new --capacitance 3 --esr 0.1 --voltage 2.7 --leakage 27uA -o rc.toml");
    close(sandbox.ok("show rc.toml --json").number("/parameters/leakage"), 1e5, 0.0);
    sandbox.ok("new --capacitance 3 --esr 0.1 --voltage 2.7 -o rc.toml");
    let row = sandbox.ok("impedance rc.toml --band 1..10").rows().remove(0);
    close(row[2], -1.0 / (3.0 * std::f64::consts::TAU), 1e-16);
}
