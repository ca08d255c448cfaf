//! The SABA methods, and published splittings refined on their order conditions.

use fparith::{Real, Scalar};

use super::algebra::{dot, inverse, matrix, sum};
use super::{Matrix, Number, gauss, row};
use crate::{Result, committed};

const LASKAR: &str = "Laskar and Robutel, High order symplectic integrators for perturbed Hamiltonian systems";

pub fn sections() -> Result<String> {
    let mut text: String = (1..=4).map(|stages| saba(stages, false)).collect();
    text += &saba(4, true);
    for section in committed::read("crates/tableaux/data/splitting.txt")?.split('[').skip(1) {
        let value = |key: &str| section.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(" = "));
        if value("refine").is_none() {
            continue;
        }
        let name = section.split(']').next().unwrap_or("");
        let (order, citation) = (value("order").unwrap_or("").parse()?, value("citation").unwrap_or(""));
        let keys: &[&str] = if value("gamma").is_some() { &["gamma"] } else { &["a", "b"] };
        let read = |key| value(key).unwrap_or("").split_whitespace().map(Number::from_decimal).collect();
        let lists = keys.iter().copied().map(read).collect::<std::result::Result<Matrix, _>>()?;
        let refined = refine(lists, order).ok_or_else(|| format!("{name} does not have order {order}"))?;
        text += &format!("\n[{name}]\norder = {order}\ncitation = {citation}\n");
        text.extend(keys.iter().zip(&refined).map(|(key, list)| row(key, list)));
    }
    Ok(text)
}

/// Kicks at the nodes of Gauss quadrature. The corrector is a kick of no length, with a gradient, at each end.
fn saba(stages: usize, corrected: bool) -> String {
    let (c, b, _) = gauss::quadrature(stages);
    let zero = [Number::zero()];
    let edges = [&zero, &c[..], &[Number::one()]].concat();
    let a: Vec<Number> = edges.windows(2).map(|pair| pair[1] - pair[0]).collect();
    if !corrected {
        return format!("\n[saba{stages}]\norder = 2\ncitation = {LASKAR}\n{}{}", row("a", &a), row("b", &b));
    }
    let pairs = (0..stages).flat_map(|j| (0..j).map(move |i| (i, j)));
    let corrector = [(Number::ratio(1, 6) - sum(pairs.map(|(i, j)| b[i] * b[j] * (c[j] - c[i])))) * 0.5];
    let gradient = [&corrector, &vec![zero[0]; stages][..], &corrector].concat();
    let lines =
        [row("a", &[&zero, &a[..]].concat()), row("b", &[&zero, &b[..], &zero].concat()), row("gradient", &gradient)];
    format!("\n[sabac{stages}]\norder = 4\ncitation = {LASKAR}\nkind = rkn\n{}", lines.concat())
}

/// The coefficient of every word in A and B of up to `order` letters, in the method less that in the exact flow.
///
/// A word is a binary number behind a leading 1, with 0 for A and 1 for B.
fn defects(lists: &Matrix, order: u32) -> Vec<Number> {
    let flows: Vec<(usize, Number)> = match &lists[..] {
        [gamma] => gamma.iter().flat_map(|&step| [(0, step * 0.5), (1, step), (0, step * 0.5)]).collect(),
        _ => (0..lists[0].len() + lists[1].len()).map(|k| (k % 2, lists[k % 2][k / 2])).collect(),
    };
    let mut words = vec![Number::zero(); 2 << order];
    words[1] = Number::one();
    for (letter, time) in flows {
        let mut series = vec![Number::one()];
        (1..=order as usize).for_each(|k| series.push(series[k - 1] * time / k as f64));
        // Longest first, so that the prefixes still have their old values.
        for word in (2..words.len()).rev() {
            for k in (1..=word.ilog2() as usize).take_while(|k| (word >> (k - 1)) & 1 == letter) {
                words[word] = words[word >> k].mul_add(series[k], words[word]);
            }
        }
    }
    let factorial = |n: u32| (1..=n).map(f64::from).product::<f64>();
    (2..words.len()).map(|word| words[word] - Number::of(factorial(word.ilog2())).recip()).collect()
}

/// The nearest palindromes that meet the order conditions, by the least change in each Gauss-Newton step.
fn refine(mut lists: Matrix, order: u32) -> Option<Matrix> {
    let halves = lists.iter().enumerate().flat_map(|(k, list)| (0..list.len().div_ceil(2)).map(move |i| (k, i)));
    let unknowns: Vec<(usize, usize)> = halves.collect();
    let nudge = |lists: &mut Matrix, (k, i): (usize, usize), change: Number| {
        let mirror = lists[k].len() - 1 - i;
        lists[k][i] += change;
        lists[k][mirror] = lists[k][i];
    };
    let (start, tiny) = (defects(&lists, order), Number::of(1e-60));
    let slope = |&unknown: &(usize, usize)| {
        let mut moved = lists.clone();
        nudge(&mut moved, unknown, tiny);
        defects(&moved, order).iter().zip(&start).map(|(&after, &before)| (after - before) / tiny).collect()
    };
    let slopes: Matrix = unknowns.iter().map(slope).collect();
    // The damping lies between the squares of the true singular values and of those that only the defects cause.
    let damping = dot(&start, &start).sqrt() * 1e-8;
    let n = unknowns.len();
    let solver = inverse(&matrix(n, n, |i, j| dot(&slopes[i], &slopes[j]) + damping * f64::from(i == j)));
    for _ in 0..30 {
        let left = defects(&lists, order);
        if dot(&left, &left).sqrt() < Number::of(1e-100) {
            return Some(lists);
        }
        let gradient: Vec<Number> = slopes.iter().map(|slope| dot(slope, &left)).collect();
        unknowns.iter().zip(&solver).for_each(|(&unknown, row)| nudge(&mut lists, unknown, -dot(row, &gradient)));
    }
    None
}
