//! `list`: the catalogues.

use clap::{Args, ValueEnum};
use methods::{Card, Method};
use runs::studies::{CatalogueEntry, catalogue};
use serde_json::{Value, json};

use crate::console::say;
use crate::failure::Result;

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    Methods,
    Problems,
}

#[derive(Args)]
pub struct Options {
    /// What to list
    #[arg(value_enum)]
    kind: Kind,
    /// Give each method's order, needs, cost and cautions
    #[arg(long)]
    long: bool,
    /// Print a Markdown table, with the sources
    #[arg(long, conflicts_with = "json")]
    markdown: bool,
    /// Print a JSON list
    #[arg(long)]
    json: bool,
}

type Fields = Vec<(&'static str, String)>;

fn method_fields(card: &Card) -> Fields {
    let generalized: Vec<String> = card.generalized_order.iter().map(u32::to_string).collect();
    let order = if generalized.is_empty() {
        card.order.to_string()
    } else {
        format!("{} ({})", card.order, generalized.join(","))
    };
    let traits = [(card.symplectic, "symplectic"), (card.symmetric, "symmetric"), (card.adaptive, "adaptive")];
    let traits: Vec<&str> = traits.iter().filter(|flag| flag.0).map(|flag| flag.1).collect();
    vec![
        ("name", card.name.clone()),
        ("order", order),
        ("is", traits.join(", ")),
        ("needs", card.needs.into()),
        ("cost", card.cost.clone()),
        ("caution", card.caution.clone()),
        ("source", card.source.into()),
    ]
}

fn problem_fields(CatalogueEntry { entry, stiffness_ratio, .. }: &CatalogueEntry) -> Fields {
    let parameters: Vec<String> = entry.parameters.iter().map(|(name, default)| format!("{name}={default}")).collect();
    let ratio = stiffness_ratio.map_or(String::new(), |ratio| format!("{ratio:.0e}"));
    vec![
        ("name", entry.name.into()),
        ("title", entry.title.into()),
        ("parameters", parameters.join(" ")),
        ("stiffness ratio", ratio),
        ("source", entry.source.into()),
    ]
}

fn markdown(items: &[Fields]) -> String {
    let line = |cells: Vec<String>| format!("| {} |", cells.join(" | "));
    let head = [line(items[0].iter().map(|field| field.0.into()).collect()), line(vec!["---".into(); items[0].len()])];
    let cell =
        |(name, text): &(&str, String)| if *name == "name" { format!("`{text}`") } else { text.replace('|', "\\|") };
    head.into_iter()
        .chain(items.iter().map(|fields| line(fields.iter().map(cell).collect())))
        .collect::<Vec<_>>()
        .join("\n")
}

fn plain(items: &[Fields]) -> String {
    let item = |fields: &Fields| {
        let shown = fields[1..fields.len() - 1].iter().filter(|field| !field.1.is_empty());
        let parts: Vec<String> = shown
            .map(
                |(name, text)| {
                    if ["title", "is", "caution"].contains(name) { text.clone() } else { format!("{name}: {text}") }
                },
            )
            .collect();
        let (first, rest) = parts.split_at(parts.len().min(if fields.len() > 5 { 3 } else { 1 }));
        format!(
            "{:<23}{}{}",
            fields[0].1,
            first.join("; "),
            if rest.is_empty() { String::new() } else { format!("\n{:23}{}", "", rest.join("; ")) }
        )
    };
    items.iter().map(item).collect::<Vec<_>>().join("\n")
}

/// The names of the methods, by family.
fn families() -> String {
    const WIDTH: usize = 80;
    let mut lines = Vec::new();
    for (title, names) in Method::families() {
        lines.extend([title.to_string(), " ".into()]);
        for name in names {
            match lines.last_mut() {
                Some(line) if line.len() + name.len() < WIDTH => *line += &format!(" {name}"),
                _ => lines.push(format!("  {name}")),
            }
        }
    }
    lines.join("\n") + "\n\nWith no --method, a sound one is chosen. `brouwer list methods --long` describes each."
}

pub fn execute(options: &Options) -> Result {
    let items: Vec<Fields> = match options.kind {
        Kind::Methods => Method::all().iter().map(|method| method_fields(&method.card())).collect(),
        Kind::Problems => catalogue().iter().map(problem_fields).collect(),
    };
    let object = |fields: &Fields| {
        Value::Object(fields.iter().map(|(name, text)| (name.replace(' ', "_"), json!(text))).collect())
    };
    match (options.json, options.markdown) {
        (true, _) => say(items.iter().map(object).collect::<Value>()),
        (_, true) => say(markdown(&items)),
        _ if matches!(options.kind, Kind::Methods) && !options.long => say(families()),
        _ => say(plain(&items)),
    }
}
