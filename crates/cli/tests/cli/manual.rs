//! The manual is true: its commands run, and its tables are those of the cards.

use crate::support::{Desk, root};

#[test]
fn every_command_of_the_manual_runs() {
    let pages = std::fs::read_dir(root().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    let examples = ["ball.ode", "double-pendulum.ode", "robertson.ode", "shaken.ode"]
        .map(|name| root().join("docs/examples").join(name));
    let mut count = 0;
    for page in pages.chain([root().join("README.md")]).chain(examples) {
        let desk = Desk::new();
        desk.copy_from(&root().join("docs/examples"));
        for line in std::fs::read_to_string(&page).unwrap().lines() {
            if let Some(command) = line.strip_prefix("brouwer ").or(line.strip_prefix("#   brouwer ")) {
                desk.ok(command.split("  #").next().unwrap());
                count += 1;
            }
        }
    }
    assert!(count > 25);
}

#[test]
fn the_tables_are_current() {
    let page = std::fs::read_to_string(root().join("docs/catalogue.md")).unwrap().replace("\r\n", "\n");
    for kind in ["methods", "problems"] {
        assert!(
            page.contains(&Desk::new().ok(&format!("list {kind} --markdown"))),
            "paste `brouwer list {kind} --markdown` into docs/catalogue.md"
        );
    }
}

#[test]
fn completions_know_the_commands() {
    assert!(
        ["bash", "zsh", "fish"]
            .iter()
            .all(|shell| Desk::new().ok(&format!("completions {shell}")).contains("oscillation"))
    );
}
