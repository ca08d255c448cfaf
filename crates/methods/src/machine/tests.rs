//! Random formulas, as code and as they are.

use fparith::Vector;
use fparith::tape::Function;

use super::*;
use crate::state::scatter;

const INPUTS: usize = 12;
const ODD_VALUES: [f64; 10] = [0.0, -0.0, 1.0, f64::INFINITY, f64::NAN, 5e-324, -745.5, 2e9, 1e305, -1e-300];

struct Draw(u64);

impl Draw {
    fn below(&mut self, count: usize) -> usize {
        self.0 += 1;
        (scatter(self.0) >> 32) as usize % count
    }

    fn number(&mut self) -> f64 {
        let usual = self.below(1 << 30) as f64 / f64::from(1 << 28) - 1.5;
        *ODD_VALUES.get(self.below(600)).unwrap_or(&usual)
    }
}

/// One more value from some earlier ones, which are mostly recent.
fn operation<R: Real>(draw: &mut Draw, values: &[R]) -> R {
    let [a, b, c, d] = [4, 12, 50, 1000].map(|back| values[values.len() - 1 - draw.below(values.len().min(back))]);
    let value = match draw.below(19) {
        0 | 1 => a + b,
        2 | 3 => c - a,
        4 | 5 => b * d,
        6 => a / c,
        7 => a.mul_add(b, c),
        8 => (-d).mul_add(a, -a),
        9 => -b,
        10 => a.abs().sqrt(),
        11 => a.if_less(d, b, c),
        12 => a.min(b).max(c),
        13 => (a * draw.number() - R::of(draw.number()) * 3.0).signum() * b,
        14 => b.powi(draw.below(7) as i32 - 3),
        15 => a.tanh(),
        16 => R::of(draw.number()),
        _ => Function::ALL[draw.below(Function::ALL.len())].apply(a, b),
    };
    // Lest all be NaN in the end.
    if draw.below(3) == 0 { value } else { value.abs().if_less(R::of(1e6), value, d) }
}

/// Works in place on `lanes`, and between `numbers` and `results`.
fn formula<V: Vector>(seed: u64, is_scalar: bool, lanes: &mut [V], numbers: &[V::Number], results: &mut [V::Number]) {
    let (draw, mut values) = (&mut Draw(seed << 32), lanes.to_vec());
    values.extend(numbers.iter().map(V::splat));
    for _ in 0..draw.below(400) {
        let [a, b] = [(); 2].map(|()| values[draw.below(values.len())]);
        values.push(match draw.below(20) {
            0 if !is_scalar => a.within_pairs(b, [(); 2].map(|()| draw.below(2) as u8)),
            1 if !is_scalar => a.of_pairs(b, [(); 4].map(|()| draw.below(4) as u8)),
            2 if !is_scalar => V::load(&numbers[..draw.below(numbers.len())]),
            _ => operation(draw, &values),
        });
    }
    lanes.iter_mut().for_each(|lanes| *lanes = values[draw.below(values.len())]);
    let count = if is_scalar { 1 } else { 1 + draw.below(LANES) };
    results.chunks_mut(count).for_each(|row| values[draw.below(values.len())].store(row));
}

fn kernel(form: Form, seed: u64, len: usize) -> Option<Kernel> {
    let target = form.target;
    Kernel::new(form, MOST_OPERATIONS, &mut || {
        let mut lanes = TracedBuffer::of_lanes(0, len);
        formula(seed, target == Target::Scalar, &mut lanes.values, &places(1, INPUTS), &mut places(2, 30));
        lanes.values.first().into_iter().for_each(|&first| Traced::zero().max(first).answer());
        lanes.write();
        Some(())
    })
}

#[test]
fn code_has_the_bits_of_its_formula() {
    let Some(widest) = Target::for_lanes::<f64>() else { return };
    for (seed, target) in (0..1500).zip([Target::Scalar, Target::Avx2, widest].into_iter().cycle()) {
        let (draw, is_scalar) = (&mut Draw(!seed << 32), target == Target::Scalar);
        let len = if is_scalar { 0 } else { 1 + draw.below(60) };
        let carried = (!is_scalar && seed % 2 == 0).then(|| 0..draw.below(10).min(len));
        let limit = if carried.is_some() { 3 } else { 1 };
        let numbers = [(); INPUTS].map(|()| draw.number());
        let mut lanes: Vec<Lanes<f64>> = (0..len).map(|_| Lanes::from_fn(|_| draw.number())).collect();
        let (mut wanted_lanes, mut wanted, mut results) = (lanes.clone(), [0.0; 30], [0.0; 30]);
        let (mut wanted_count, mut count) = (0, 0);
        let wanted_answer = loop {
            formula(seed, is_scalar, &mut wanted_lanes, &numbers, &mut wanted);
            wanted_count += 1;
            let answer = wanted_lanes.first().is_some_and(|&first| Lanes::zero().any_less(first));
            if !answer || wanted_count == limit {
                break answer;
            }
        };
        let buffers = [Buffer::output(&mut lanes), Buffer::input(&numbers), Buffer::output(&mut results)];
        let kernel = kernel(Form { target, carried }, seed, len).unwrap();
        let answer = match limit {
            1 => kernel.run(buffers),
            _ => Kernels::new(vec![kernel]).with(buffers).repeat(0, &mut count, limit),
        };

        let bits = |lanes: &[Lanes<f64>], results: &[f64]| -> Vec<Option<u64>> {
            let all = lanes.iter().flat_map(|lanes| (0..LANES).map(|i| lanes.lane(i))).chain(results.iter().copied());
            all.map(|x| (!x.is_nan()).then(|| x.to_bits())).collect()
        };
        assert_eq!(bits(&lanes, &results), bits(&wanted_lanes, &wanted), "seed {seed}, {target:?}");
        assert_eq!((answer, count.max(1)), (wanted_answer, wanted_count), "seed {seed}");
    }
}

fn scale(factor: f64) -> Option<()> {
    let mut lanes = TracedBuffer::of_lanes(0, 1);
    lanes.values[0] = lanes.values[0] * factor + 2.0;
    lanes.write();
    Some(())
}

#[test]
fn parameters_do_not_change_the_operations() {
    let [first, second] = [2.0, 1.0].map(|factor| tape::record(100, &mut || scale(factor)).unwrap());
    assert_eq!(first.operations, second.operations);
    assert_eq!([first.constants, second.constants], [[2.0, 2.0], [1.0, 2.0]]);
}

#[test]
fn a_buffer_that_is_too_short_or_only_lent_is_refused() {
    let Some(target) = Target::for_lanes::<f64>() else { return };
    let kernel = Kernel::new(target, 100, &mut || scale(2.0)).unwrap();
    assert!(std::panic::catch_unwind(|| kernel.run([Buffer::output(&mut [0.0; 7])])).is_err());
    assert!(std::panic::catch_unwind(|| kernel.run([Buffer::input(&[0.0; 8])])).is_err());
    assert!(std::panic::catch_unwind(|| kernel.run([])).is_err());
}

#[test]
fn what_a_tape_cannot_hold_is_not_compiled() {
    let traces = |work: fn(Traced) -> Traced| {
        let mut formula = || {
            work(Traced::splat(&places(0, 1)[0])).store(&mut places(1, 1));
            Some(())
        };
        tape::record(1000, &mut formula).is_some()
    };
    assert!(traces(|x| x.if_less(Traced::one(), x.sin(), x)));
    assert!(!traces(|x| if x.any_less(Traced::one()) { x.sin() } else { x }));
    assert!(!traces(|x| std::thread::spawn(move || x + x).join().unwrap() * x));
    assert!(!traces(|x| (0..1000).fold(x, |x, _| x * x)));
}
