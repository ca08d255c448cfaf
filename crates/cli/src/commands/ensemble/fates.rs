//! What has become of the members of an ensemble, for people and for programs.

use std::collections::BTreeMap;

use analysis::{EnsembleResult, Member};
use serde_json::{Value, json};

use crate::console::{entry, readable};

/// So many kinds of stop are listed.
const MAX_STOPS: usize = 12;

pub fn json(result: &EnsembleResult) -> Value {
    let fate = |(&number, member): (&u64, &Member)| {
        json!({
            "member": number, "values": result.place(number), "survived": member.survived, "stop": member.stop,
            "megno": member.megno, "lyapunov": member.lyapunov,
        })
    };
    json!({
        "members": result.members().len(),
        "failed": super::failed(result),
        "steps": result.steps(),
        "axes": result.axes(),
        "fates": result.members().iter().map(fate).collect::<Value>(),
    })
}

/// The least, the median and the greatest of some values, if there are any.
fn spread(values: impl Iterator<Item = f64>) -> Option<String> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    let [least, median, greatest] =
        [values.first()?, &values[values.len() / 2], values.last()?].map(|&value| readable(value, 4));
    Some(if values.len() == 1 { least } else { format!("{least} to {greatest}, with the median {median}") })
}

pub fn summary(result: &EnsembleResult) -> String {
    let members = || result.members().values().filter(|member| member.failure.is_none());
    let mut lines = vec![super::head_count(result)];
    let lasting = || members().filter(|member| member.stop.is_none());
    lines.push(entry("to the end", lasting().count()));
    lines.extend(spread(lasting().filter_map(|member| member.megno)).map(|spread| entry("their MEGNO", spread)));
    lines.extend(spread(lasting().filter_map(|member| member.lyapunov)).map(|spread| entry("their exponent", spread)));
    let mut stops: BTreeMap<&str, Vec<f64>> = BTreeMap::new();
    for member in members() {
        member.stop.iter().for_each(|stop| stops.entry(stop).or_default().extend(member.survived));
    }
    let stopped = |(stop, times): (&&str, &Vec<f64>)| {
        entry(
            "stopped",
            format!("{} by {stop}, after {}", times.len(), spread(times.iter().copied()).unwrap_or_default()),
        )
    };
    lines.extend(stops.iter().take(MAX_STOPS).map(stopped));
    lines.extend((stops.len() > MAX_STOPS).then(|| entry("", "and more; --states lists all")));
    lines.join("\n")
}
