//! `report` and `--plot`.

use crate::sandbox::Sandbox;

/// Checks that the markup nests, and returns the titles of its pictures.
fn titles(markup: &str) -> Vec<String> {
    let mut open = Vec::new();
    for tag in markup
        .split('<')
        .skip(1)
        .map(|rest| rest.split('>').next().unwrap())
        .filter(|tag| !tag.starts_with(['!']) && !tag.starts_with("meta"))
    {
        match tag.strip_prefix('/') {
            Some(name) => assert_eq!(open.pop(), Some(name)),
            None if tag.ends_with('/') => {}
            None => open.push(tag.split(' ').next().unwrap()),
        }
    }
    assert!(open.is_empty() && !markup.contains("NaN") && !markup.contains("inf "));
    markup.split("<title>").skip(1).map(|rest| rest.split('<').next().unwrap().to_owned()).collect()
}

#[test]
fn the_page_is_whole_self_contained_and_keeps_users_text_as_text() {
    let sandbox = Sandbox::new();
    let cell =
        sandbox.ok("show cole-330mf --toml").stdout.replace("source = \"", "source = \"<script>alert(1)</script> & ");
    sandbox.write("cell.toml", cell).ok("impedance cell.toml --band 10mHz..1kHz -o sweep.csv");
    sandbox.ok("simulate cell.toml --initial 5 --step 'rest for 1 s' 'discharge at 10 mA for 60 s' --every 0.1 -o \
             'a&b.csv'");
    let page = sandbox.ok("report cell.toml sweep.csv 'a&b.csv'").stdout;
    let titles = titles(&page).join("|");
    for title in [
        "Circuit",
        "Nyquist",
        "magnitude",
        "phase",
        "Capacitance,",
        "ESR",
        "Error of the network",
        "against voltage",
        "Open circuit",
        "ngspice less native",
        "less measurement",
    ] {
        assert!(titles.contains(title), "{title} is not among {titles}");
    }
    assert!(page.find("PASS").unwrap() < page.find("<svg").unwrap());
    ["<script", "a&b", "src=", "href=", "url("].iter().for_each(|text| assert!(!page.contains(text), "{text}"));
    assert!(page.contains("alert(1)"));
}

#[test]
fn a_poor_match_is_in_the_verdict() {
    let sandbox = Sandbox::new();
    sandbox.ok("impedance cole-47mf -o other.csv");
    assert!(sandbox.ok("report cole-100mf other.csv").stdout.contains("CAUTION: the model is far"));
}

#[test]
fn four_commands_plot() {
    let sandbox = Sandbox::new();
    for (command, panels) in [
        ("impedance kim-2600f -o z.csv", 5),
        ("simulate kim-2600f --step 'charge at 30 A for 100 s' 'rest for 100 s' -o log.csv", 2),
        ("simulate kim-2600f --step 'rest for 1 s'", 2),
        ("cosim kim-2600f", 6),
        ("compare kim-2600f z.csv", 6),
        ("compare kim-2600f log.csv", 2),
    ] {
        sandbox.ok(&format!("{command} --plot plot.svg"));
        assert_eq!(titles(&sandbox.read("plot.svg")).len(), panels, "{command}");
    }
}
