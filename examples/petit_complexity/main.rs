//! Section 3 of Petit et al. (2020): the time and memory of a leave-one-out gradient, against the number of parameters
//! q and the number of rows n. The gradients are checked; the timings are only shown.

mod methods;

use krigrad_examples::chart::{Chart, Mark, colour};
use krigrad_examples::{Outcome, claim, normals, save_charts, save_csv, size};
use krigrad_gp::{Data, Model, Noise, Problem, Trend, design, kernel};
use methods::Method;
use peak_alloc::PeakAlloc;
use std::time::Instant;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

const METHODS: [(&str, Method); 5] = [
    ("Algorithm 1", methods::algorithm_1),
    ("plain AD", methods::plain_ad),
    ("Rasmussen-Williams", methods::rasmussen_williams),
    ("stored Jacobian", methods::stored_jacobian),
    ("ML, for scale", methods::likelihood),
];
/// The Jacobian then takes 262 MB.
const MOST_ROWS_STORED: usize = 256;

fn problem(n: usize, q: usize) -> Outcome<Problem> {
    let data = Data::new(design::latin_hypercube(n, q - 2, 0), normals(n, 0))?;
    Ok(Model::new(kernel::gaussian())
        .trend(Trend::Zero)
        .noise(Noise::Fixed(0.1))
        .bind(&data)?)
}

/// The best time in ms and the peak heap in MB, on one fresh thread, so that no buffer is left from an earlier run.
fn measure(method: Method, problem: &Problem) -> Outcome<[f64; 2]> {
    let warm_up = Model::new(kernel::gaussian())
        .bind(&Data::new(design::halton(40, 1, 0), normals(40, 0))?)?;
    let (pool, mut best) = (
        rayon::ThreadPoolBuilder::new().num_threads(1).build()?,
        f64::INFINITY,
    );
    pool.install(|| {
        // The back end reserves a workspace for each thread on first use, whatever the method.
        methods::algorithm_1(&warm_up)?;
        // Let the previous thread end and free its buffers.
        std::thread::sleep(std::time::Duration::from_millis(50));
        HEAP.reset_peak_usage();
        let (before, mut peak) = (HEAP.current_usage(), None);
        for _ in 0..size(4, 2) {
            let start = Instant::now();
            method(problem)?;
            best = best.min(start.elapsed().as_secs_f64());
            peak.get_or_insert(HEAP.peak_usage().saturating_sub(before));
        }
        Ok([1e3 * best, peak.unwrap_or(0) as f64 / 1e6])
    })
}

fn main() -> Outcome {
    let small = problem(60, 6)?;
    let reference = methods::algorithm_1(&small)?;
    for (name, method) in &METHODS[1..4] {
        let gap = ((method(&small)? - &reference) / &reference).abs().sum();
        claim(
            gap < 1e-8,
            format!("{name} gives the gradient of Algorithm 1, to a relative {gap:.0e}"),
        )?;
    }

    let against_q = size(&[3, 6, 12, 24, 48, 96][..], &[3, 12, 48])
        .iter()
        .map(|&q| (MOST_ROWS_STORED, q));
    let against_n = size(&[64, 128, 256, 512, 1024, 2048][..], &[64, 128, 512])
        .iter()
        .map(|&n| (n, 12));
    let (mut charts, mut rows) = (Vec::new(), Vec::new());
    for (axis, fixed, sizes) in [
        ("q", "n = 256", against_q.collect::<Vec<_>>()),
        ("n", "q = 12", against_n.collect()),
    ] {
        let chart =
            |what, unit| Chart::new(&format!("{what} at {fixed}"), axis, unit).log(true, true);
        let mut pair = [
            chart("Time", "ms on one thread"),
            chart("Memory", "peak MB"),
        ];
        for (index, (name, method)) in METHODS.into_iter().enumerate() {
            let mut points = Vec::new();
            for &(n, q) in sizes
                .iter()
                .filter(|(n, _)| name != "stored Jacobian" || *n <= MOST_ROWS_STORED)
            {
                let [ms, mb] = measure(method, &problem(n, q)?)?;
                println!("{name:19} n = {n:4}  q = {q:2} {ms:9.2} ms {mb:7.1} MB");
                rows.push(format!("{name},{n},{q},{ms},{mb}"));
                points.push((if axis == "q" { q } else { n } as f64, [ms, mb]));
            }
            let (mark, [time, memory]) = (if index == 4 { Mark::Dashes } else { Mark::Line }, pair);
            pair = [(time, 0), (memory, 1)].map(|(chart, k)| {
                chart.add(
                    mark,
                    colour(index),
                    name,
                    points.iter().map(|(at, cost)| (*at, cost[k])),
                )
            });
        }
        charts.extend(pair);
    }
    println!(
        "Published: Algorithm 1 takes O(n³ + qn²) time and O(n²) memory, as ML does; Rasmussen-Williams O(qn³) time;"
    );
    println!("the stored Jacobian O(n³) memory.");
    save_charts("petit_complexity", &charts, 2)?;
    save_csv(
        "petit_complexity",
        "method,n,q,milliseconds,megabytes",
        rows,
    )
}
