//! The manual is true: its commands run, and its tables are those of the cards.

use crate::support::{Desk, root, words};

/// How each kind of file that the manual writes starts.
const STARTS: [(&str, &[u8]); 6] = [
    (".svg", b"<svg"),
    (".png", b"\x89PNG"),
    (".gif", b"GIF89a"),
    (".html", b"<!doctype html>"),
    (".ckpt", b"brouwer-checkpoint"),
    (".json", b"{\"format\":\"brouwer-ensemble"),
];

/// Checks a file that a command says it writes.
fn check_file(desk: &Desk, name: &str) {
    let bytes = std::fs::read(desk.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"));
    if let Some((_, start)) = STARTS.iter().find(|(ending, _)| name.ends_with(ending)) {
        return assert!(bytes.starts_with(start) && bytes.len() > 1000, "{name}");
    }
    let text = String::from_utf8(bytes).unwrap();
    let (header, rows) = text.split_once('\n').unwrap();
    let is_whole = |row: &str| {
        row.split(',').count() == header.split(',').count()
            && row.trim_end_matches(',').split(',').all(|cell| cell.parse().is_ok_and(f64::is_finite))
    };
    assert!(rows.lines().count() > 1 && rows.lines().all(is_whole), "{name}");
}

/// Runs a command, and gives all that it has printed, with single spaces.
fn check_command(desk: &Desk, command: &str) -> String {
    let outcome = desk.run(command);
    assert!(outcome.status == Some(0) && !outcome.err.contains("warning"), "{command}: {}", outcome.err);
    let words = words(command);
    let is_file =
        |pair: &&[String]| ["--output", "--plot", "--checkpoint", "--states"].contains(&&*pair[0]) && pair[1] != "-";
    words.windows(2).filter(is_file).for_each(|pair| check_file(desk, &pair[1]));
    let printed: Vec<&str> = outcome.out.split_whitespace().chain(outcome.err.split_whitespace()).collect();
    assert!(words[0] == "plot" || !outcome.out.is_empty(), "{command}");
    assert!(
        !printed.iter().any(|word| word.contains("NaN") || ["inf", "failed"].contains(word)),
        "{command}: {printed:?}"
    );
    printed.join(" ")
}

/// A line `#> text` under a command is something that it prints. In it, `...` stands for anything.
#[test]
fn every_command_of_the_manual_does_what_it_says() {
    let pages = std::fs::read_dir(root().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    let examples = ["ball.ode", "double-pendulum.ode", "robertson.ode", "shaken.ode"]
        .map(|name| root().join("docs/examples").join(name));
    let (mut commands, mut claims) = (0, 0);
    for page in pages.chain([root().join("README.md")]).chain(examples) {
        let (desk, mut printed) = (Desk::with_examples(), String::new());
        for line in std::fs::read_to_string(&page).unwrap().lines() {
            if let Some(command) = line.strip_prefix("brouwer ").or(line.strip_prefix("#   brouwer ")) {
                (printed, commands) = (check_command(&desk, command.split("  #").next().unwrap()), commands + 1);
            } else if let Some(claim) = line.strip_prefix("#> ") {
                let claim = claim.split_whitespace().collect::<Vec<_>>().join(" ");
                let rest = claim.split("...").try_fold(printed.as_str(), |rest, part| Some(rest.split_once(part)?.1));
                assert!(rest.is_some(), "{}: `{claim}` is not in: {printed}", page.display());
                claims += 1;
            }
        }
    }
    assert!(commands > 25 && claims > 15, "{commands} commands, {claims} claims");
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
