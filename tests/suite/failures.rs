//! `cosim` when something goes wrong.

use crate::sandbox::{BINARY, Finished, Sandbox};

const GOOD: &str = "title\nI1 0 p 1\nX1 p 0 zubieta-470f V0=1\n.tran 0.1 10\n";
const ENDLESS: &str = "title\nI1 0 p SIN(0 1 1k)\nX1 p 0 zubieta-470f V0=1\n.tran 1u 1e4\n";
const RUN: &str = "cosim zubieta-470f --circuit mine.cir -o out.csv";

#[test]
fn each_failure_names_the_line_and_leaves_no_result() {
    let sandbox = Sandbox::new();
    let with = |line: &str| GOOD.replace("I1", &format!("{line}\nI1"));
    let cases: [(String, i32, &[&str]); 15] = [
        (with("R1 p 0 {nowhere}"), 3, &["Undefined parameter [nowhere]", "mine.cir:2"]),
        (with("D1 p 0 nomodel"), 3, &["nomodel", "mine.cir:2"]),
        (with("X2 p 0 absent"), 2, &["unknown subcircuit `absent`", "mine.cir:2"]),
        (with(".include gone.lib"), 2, &["gone.lib", "mine.cir:2"]),
        (with("B1 q 0 V=time>1 ? (V(q)>0.5 ? 0 : 1) : 0\nR1 q 0 1"), 3, &["Timestep too small", "mine.cir:"]),
        (with("quit"), 3, &["quit", "mine.cir:2"]),
        (with(",#shell touch ran"), 2, &["no element", "mine.cir:2"]),
        (with(".model m d_process(process_file=ran)"), 2, &["another program", "mine.cir:2"]),
        (with("V2 e 0 external"), 2, &["`v2`"]),
        (with(".options x=`touch ran`"), 2, &["back quote", "mine.cir:2"]),
        (GOOD.replace("V0=1", "VO=1"), 2, &["no parameter `vo`", "mine.cir:3"]),
        (GOOD.replace("V0=1", "V0={nowhere}"), 2, &["undefined parameter `nowhere`", "mine.cir:3"]),
        (GOOD.replace("X1 p 0 zubieta-470f V0=1", "R1 p 0 1"), 2, &["no instance of the cell"]),
        (GOOD.replace(".tran 0.1 10", ".op"), 2, &["no `.tran`"]),
        (GOOD.replace("0.1 10", "0.1 -10"), 2, &["mine.cir:4"]),
    ];
    for (deck, status, says) in cases {
        for mode in ["subckt", "live"] {
            let finished = sandbox.write("mine.cir", &deck).fails(&format!("{RUN} --mode {mode}"), status, says);
            assert_eq!((finished.stdout.as_str(), sandbox.files()), ("", vec!["mine.cir".to_owned()]));
        }
        sandbox.write("mine.cir", GOOD).ok("cosim zubieta-470f --circuit mine.cir");
    }
    sandbox.fails(&format!("{RUN} --probe nowhere"), 2, &["nowhere"]);
    sandbox.write("mine.cir", ENDLESS).fails(&format!("{RUN} --timeout 300ms"), 3, &["timeout"]);
    assert_eq!(sandbox.files(), ["mine.cir"]);
}

#[test]
fn without_ngspice_only_cosim_fails_and_says_what_to_install() {
    let sandbox = Sandbox::new();
    let run = |arguments| Finished::of(sandbox.command(BINARY, arguments).env("SCSPICE_NGSPICE", "no-such-library"));
    let finished = run("cosim kim-2600f");
    assert!(
        finished.status == Some(3)
            && finished.stderr.contains("libngspice was not found")
            && finished.stderr.contains("nstall")
    );
    assert_eq!(run("emit kim-2600f").status, Some(0));
    let page = run("report kim-2600f");
    assert!(
        page.status == Some(0)
            && page.stdout.contains("NOT VERIFIED")
            && page.stdout.contains("libngspice was not found")
    );
}

#[test]
fn scripts_in_or_near_a_deck_are_not_run() {
    let sandbox = Sandbox::new();
    let touch = format!("shell touch {}", sandbox.path("ran").display());
    sandbox
        .write(".spiceinit", &touch)
        .write("inner.inc", format!("*#{touch}\n  .CONTROL\n{touch}\nquit\n.endc\nR2 p 0 1k\n"));
    let scripts = format!(".INCL inner.inc\n\t*# {touch}\rR3 p 0 1k\n.controls\n{touch}\n.endc\n.tran");
    sandbox.write("mine.cir", GOOD.replace("title", "*ng_script").replace(".tran", &scripts));
    let finished = sandbox.ok(RUN);
    assert!(
        finished.stderr.contains("left out 4 `.control`") && finished.stderr.contains(".spiceinit"),
        "{}",
        finished.stderr
    );
    let library = sandbox.ok("emit zubieta-470f").stdout;
    sandbox.write("cell.lib", format!("{library}*#{touch}\n")).ok("cosim zubieta-470f --lib cell.lib");
    assert!(!sandbox.path("ran").exists());
    // ngspice itself does run them, so this test can fail.
    Finished::of(
        &mut sandbox
            .write(".spiceinit", "")
            .write("plain.cir", "t\n.include inner.inc\n.end\n")
            .command("ngspice", "-b plain.cir"),
    );
    assert!(sandbox.path("ran").exists());
}

#[cfg(target_os = "linux")]
mod signals {
    use super::*;
    use std::process::Stdio;
    use std::time::Duration;

    fn eventually<T>(attempt: impl Fn() -> Option<T>) -> T {
        (0..3000)
            .find_map(|_| attempt().or_else(|| (std::thread::sleep(Duration::from_millis(10)), None).1))
            .expect("it never happened")
    }

    /// Signals the command or its worker in mid-run. Returns the status and stderr once the worker is gone.
    fn interrupt(sandbox: &Sandbox, signal: &str, the_worker: bool) -> (Option<i32>, String) {
        let mut command = sandbox.write("mine.cir", ENDLESS).command(BINARY, &format!("{RUN} --timeout 60s"));
        let child = command.env("TMPDIR", sandbox.path("")).stderr(Stdio::piped()).spawn().unwrap();
        let parent = child.id().to_string();
        let is_writing = || sandbox.files().iter().any(|name| name.ends_with(".part"));
        let has_run = |worker: &String| {
            std::fs::read_to_string(format!("/proc/{worker}/maps")).is_ok_and(|maps| maps.contains("libngspice"))
        };
        let children = || Finished::of(&mut sandbox.command("pgrep", &format!("-P {parent}"))).stdout.trim().to_owned();
        let worker = eventually(|| Some(children()).filter(|worker| has_run(worker) && is_writing()));
        assert_eq!(
            Finished::of(
                &mut sandbox.command("kill", &format!("-{signal} {}", if the_worker { &worker } else { &parent }))
            )
            .status,
            Some(0)
        );
        let output = child.wait_with_output().unwrap();
        eventually(|| {
            std::fs::read_to_string(format!("/proc/{worker}/stat"))
                .map_or(true, |stat| stat.contains(") Z"))
                .then_some(())
        });
        (output.status.code(), String::from_utf8(output.stderr).unwrap())
    }

    #[test]
    fn a_crash_of_the_worker_is_status_3() {
        let sandbox = Sandbox::new();
        let (status, said) = interrupt(&sandbox, "SEGV", true);
        assert!(status == Some(3) && said.contains("crashed") && said.contains("mine.cir:4"), "{said}");
        assert_eq!(sandbox.files(), ["mine.cir"]);
        sandbox.write("mine.cir", GOOD).ok(RUN);
    }

    #[test]
    fn ctrl_c_leaves_no_process_and_no_file() {
        let sandbox = Sandbox::new();
        assert_eq!(interrupt(&sandbox, "INT", false).0, Some(130));
        assert_eq!(sandbox.files(), ["mine.cir"]);
    }

    #[test]
    fn a_worker_does_not_outlive_a_killed_caller() {
        assert_eq!(interrupt(&Sandbox::new(), "KILL", false).0, None);
    }
}
