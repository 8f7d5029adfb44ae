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

struct Cost {
    /// The best of a few runs.
    milliseconds: f64,
    /// The peak of the heap.
    megabytes: f64,
}

/// On one fresh thread, so that no buffer is left from an earlier run.
fn measure(method: Method, problem: &Problem) -> Outcome<Cost> {
    let warm_up = Model::new(kernel::gaussian())
        .bind(&Data::new(design::halton(40, 1, 0), normals(40, 0))?)?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    pool.install(|| {
        // The back end reserves a workspace for each thread on first use, whatever the method.
        methods::algorithm_1(&warm_up)?;
        // Let the previous thread end and free its buffers.
        std::thread::sleep(std::time::Duration::from_millis(50));
        HEAP.reset_peak_usage();
        let before = HEAP.current_usage();
        let mut peak = None;
        let mut best = f64::INFINITY;
        for _ in 0..size(4, 2) {
            let start = Instant::now();
            method(problem)?;
            best = best.min(start.elapsed().as_secs_f64());
            peak.get_or_insert(HEAP.peak_usage().saturating_sub(before));
        }
        Ok(Cost {
            milliseconds: 1e3 * best,
            megabytes: peak.unwrap_or(0) as f64 / 1e6,
        })
    })
}

/// Charts of time and memory against `axis`, over some `sizes` (n, q). Each measurement also joins the `csv`.
fn sweep(
    axis: &str,
    fixed: &str,
    sizes: &[(usize, usize)],
    csv: &mut Vec<String>,
) -> Outcome<[Chart; 2]> {
    let chart = |what, unit| Chart::new(&format!("{what} at {fixed}"), axis, unit).log(true, true);
    let mut time_chart = chart("Time", "ms on one thread");
    let mut memory_chart = chart("Memory", "peak MB");
    for (index, (name, method)) in METHODS.into_iter().enumerate() {
        let mut times = Vec::new();
        let mut memories = Vec::new();
        for &(n, q) in sizes {
            if name == "stored Jacobian" && n > MOST_ROWS_STORED {
                continue;
            }
            let Cost {
                milliseconds,
                megabytes,
            } = measure(method, &problem(n, q)?)?;
            println!("{name:19} n = {n:4}  q = {q:2} {milliseconds:9.2} ms {megabytes:7.1} MB");
            csv.push(format!("{name},{n},{q},{milliseconds},{megabytes}"));
            let at = if axis == "q" { q } else { n } as f64;
            times.push((at, milliseconds));
            memories.push((at, megabytes));
        }
        let is_for_scale = index + 1 == METHODS.len();
        let mark = if is_for_scale {
            Mark::Dashes
        } else {
            Mark::Line
        };
        time_chart = time_chart.add(mark, colour(index), name, times);
        memory_chart = memory_chart.add(mark, colour(index), name, memories);
    }
    Ok([time_chart, memory_chart])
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

    let qs = size(&[3, 6, 12, 24, 48, 96][..], &[3, 12, 48]);
    let ns = size(&[64, 128, 256, 512, 1024, 2048][..], &[64, 128, 512]);
    let against_q: Vec<_> = qs.iter().map(|&q| (MOST_ROWS_STORED, q)).collect();
    let against_n: Vec<_> = ns.iter().map(|&n| (n, 12)).collect();
    let mut rows = Vec::new();
    let mut charts = Vec::new();
    charts.extend(sweep("q", "n = 256", &against_q, &mut rows)?);
    charts.extend(sweep("n", "q = 12", &against_n, &mut rows)?);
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
