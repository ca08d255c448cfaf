//! Parts of messages: numbers, and hints for names that are misspelt.

/// Names are compared up to this length.
const LONGEST: usize = 40;
/// A name is near another if no more than one in so many of its characters is wrong.
const CHARACTERS_TO_A_SLIP: usize = 3;
/// A message lists no more names than this.
const MOST_LISTED: usize = 30;

/// The known name that is most like `name`, if any is near. One of a single letter is near only to its capital.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let short = |text: &str| text.to_lowercase().chars().take(LONGEST).collect::<String>();
    let name = short(name);
    let slips = |known: &'a str| {
        let other = short(known);
        let (slips, length) =
            (strsim::damerau_levenshtein(&other, &name), other.chars().count().max(name.chars().count()));
        (slips * CHARACTERS_TO_A_SLIP <= length + 1).then_some((slips, known))
    };
    known.into_iter().filter_map(slips).min().map(|(_, known)| known)
}

/// What to say of a name that is not known: the nearest, and all if they are few.
pub fn none_of_that_name<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let all = (known.len() <= MOST_LISTED).then(|| known.join(", "));
    match (nearest(name, known), all) {
        (Some(nearest), Some(all)) => format!("there is none of that name; the nearest is {nearest} (of {all})"),
        (Some(nearest), None) => format!("there is none of that name; the nearest is {nearest}"),
        (None, Some(all)) => format!("there is none of that name; choose from {all}"),
        (None, None) => "there is none of that name".into(),
    }
}

/// A number as people write it, with up to so many significant digits: with an exponent only if it is far from 1.
pub fn readable(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits.max(1) - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e7).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}
