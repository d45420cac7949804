//! Bad and hostile cell files.

use crate::sandbox::Sandbox;

const GOOD: &str = "format = 1\nname = \"part\"\nrated_voltage = \"2.7 V\"\n\n[model]\nkind = \"porous\"\nrs = \"2.5 \
                    mΩ\"\nre = 0.001\nq = [100, 10]\n";

#[test]
fn a_bad_file_gets_status_2_and_its_place() {
    let sandbox = Sandbox::new();
    for (from, to, says) in [
        ("rs =", "rss =", ["cell.toml:7:1", "did you mean `rs`"]),
        ("rated_voltage", "rated_volts", ["cell.toml:3:1", "did you mean `rated_voltage`"]),
        ("mΩ", "mF", ["cell.toml:7:6", "not a resistance"]),
        ("0.001", "nan", ["cell.toml:8:6", "NaN"]),
        ("[100, 10]", "[100, -50]", ["cell.toml:9:5", "at 2.700 V"]),
        ("[100, 10]", "[1, -2, 1]", ["cell.toml:9:5", "at 1.000 V"]),
        ("[100, 10]", "[]", ["cell.toml:9:5", "at least one term"]),
        ("[100, 10]", "1\nd = 1.2", ["cell.toml:10:5", "may not exceed 1"]),
        ("format = 1", "format = 2\nnovelty = 1", ["cell.toml:1:10", "upgrade"]),
        ("porous", "porus", ["cell.toml:6:8", "did you mean `porous`"]),
        ("re = 0.001\n", "", ["cell.toml:5:1", "`re` is missing"]),
        ("\"2.7 V\"", "2.7 V", ["cell.toml:3:", "not valid TOML"]),
        ("\"part\"", "\"a\\n.control\"", ["cell.toml:2:8", "try `a__control`"]),
    ] {
        sandbox.write("cell.toml", GOOD.replace(from, to)).fails("emit cell.toml -o cell.lib", 2, &says);
        assert_eq!(sandbox.files(), ["cell.toml"]);
    }
    sandbox.fails("show kim-2600", 2, &["`kim-2600f`"]);
}

#[test]
fn a_byte_order_mark_or_crlf_changes_nothing() {
    let sandbox = Sandbox::new();
    let plain = sandbox.write("cell.toml", GOOD).ok("emit cell.toml").stdout;
    assert_eq!(
        sandbox.write("cell.toml", format!("\u{feff}{}", GOOD.replace('\n', "\r\n"))).ok("emit cell.toml").stdout,
        plain
    );
}

#[test]
fn source_text_stays_inside_comments() {
    let sandbox = Sandbox::new();
    let plain = sandbox.write("cell.toml", GOOD).ok("emit cell.toml").stdout;
    let statements =
        |library: &str| library.lines().filter(|line| !line.starts_with('*')).map(str::to_owned).collect::<Vec<_>>();
    for padding in 0..80 {
        let source = format!(
            "source = \"{} *#shell true\\n*#quit\\r.control\\u2028R1 P N 1\\u0085\\\\\\\\\"\n\n",
            "x".repeat(padding)
        );
        let library =
            sandbox.write("cell.toml", GOOD.replacen("\n\n", &format!("\n{source}"), 1)).ok("emit cell.toml").stdout;
        assert_eq!(statements(&library), statements(&plain));
        assert!(
            library
                .lines()
                .all(|line| (!line.starts_with('*') || line == "*" || line.starts_with("* ")) && !line.ends_with('\\'))
        );
        assert!(library.chars().all(|c| c == '\n' || (' '..='~').contains(&c)));
    }
}

/// A file of format 1 with every key. It must open, whole, in every later release.
#[test]
fn format_1_opens_whole() {
    let text = "format = 1\nname = \"all\"\nrated_voltage = 2.7\nsource = \"text\"\n\n[model]\nkind = \"ladder\"\nls \
                = 2e-8\nrs = [0.01, 0.001]\nstages = [\n    { r = 0.02, c = { value = [20, 3], per_volt = 0.1, \
                per_kelvin = 0.002 } },\n]\nzarcs = [\n    { r = 0.003, tau = 0.001, d = 0.7 \
                },\n]\n\n[self_discharge]\nleakage = 40000\nredox = { r = 5000, c = 2 }\n\n[coverage]\nband = [0.01, \
                1000]\nvoltage = [0.5, 2.7]\ntemperature = [-20, 65]\n";
    assert_eq!(Sandbox::new().write("cell.toml", text).ok("show cell.toml --toml").stdout, text);
}
