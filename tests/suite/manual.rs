//! The commands that the README and the docs show are run, each page in a folder of its own.
#![cfg(unix)]

use crate::sandbox::{BINARY, Finished, PROJECT, Sandbox};
use std::path::Path;

#[test]
fn every_command_in_the_manual_runs_and_every_link_leads_somewhere() {
    let project = Path::new(PROJECT);
    let pages = project
        .join("docs")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    let path = format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let (makefile, mut count) = (std::fs::read_to_string(project.join("Makefile")).unwrap(), 0);
    for page in pages.chain([project.join("README.md")]) {
        let (sandbox, text) = (Sandbox::new(), std::fs::read_to_string(&page).unwrap());
        std::os::unix::fs::symlink(project.join("examples"), sandbox.path("examples")).unwrap();
        for block in text.split("```").skip(1).step_by(2) {
            if let Some(cell) = block.strip_prefix("toml\n").filter(|cell| cell.starts_with("format")) {
                sandbox.write("shown.toml", cell).ok("emit shown.toml");
            }
            if let Some((name, content)) = block.split_once(" file=").and_then(|(_, rest)| rest.split_once('\n')) {
                sandbox.write(name, content);
            }
            let joined = block.replace("\\\n", " ");
            let typed = match joined.split_once('\n') {
                Some(("sh", lines)) => Vec::from_iter(lines.lines()),
                // The tutorial has no other commands that need its files, and the next test runs it.
                Some(("console", lines)) if !page.ends_with("tutorial.md") => {
                    Vec::from_iter(lines.lines().filter_map(|line| line.strip_prefix("$ ")))
                }
                _ => Vec::new(),
            };
            for line in typed {
                match line.split_whitespace().collect::<Vec<_>>()[..] {
                    ["make", target, ..] => assert!(makefile.contains(&format!("\n{target}:")), "{line}"),
                    // `make install-check` and `make test` run these.
                    ["cargo", ..] => {}
                    _ => {
                        let finished = Finished::of(sandbox.command("sh", "-c").arg(line).env("PATH", &path));
                        assert_eq!(finished.status, Some(0), "{}: {line}\n{finished:?}", page.display());
                        count += 1;
                    }
                }
            }
        }
        for link in text
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap())
            .filter(|link| !link.contains("://"))
        {
            assert!(page.parent().unwrap().join(link).exists(), "{}: {link}", page.display());
        }
    }
    assert!(count >= 20);
}

#[test]
fn the_output_and_the_plots_in_the_manual_are_those_of_today() {
    let (sandbox, arguments) = (Sandbox::new(), format!("'{PROJECT}/scripts/manual.py' '{BINARY}' --check"));
    let finished = Finished::of(&mut sandbox.command("python3", &arguments));
    assert_eq!(finished.status, Some(0), "{}", finished.stderr);
}
