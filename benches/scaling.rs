//! Time and peak memory of one leave-one-out value and gradient: `cargo bench --bench scaling -- [NxD ...]`.
//! Memory is read on Linux only.

use krigrad_gp::criterion::Loo;
use krigrad_gp::{Model, kernel, score};
use std::error::Error;
use std::process::Command;
use std::time::Instant;

const SIZES: [&str; 6] = ["1000x2", "2000x2", "4000x2", "6000x2", "6000x64", "10000x2"];

fn peak_bytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?
        .split_whitespace()
        .next()?;
    Some(1024.0 * kilobytes.parse::<f64>().ok()?)
}

fn measure(size: &str) -> Result<(), Box<dyn Error>> {
    let (n, d) = size.split_once('x').ok_or("a size is written as 6000x2")?;
    let n: usize = n.parse()?;
    let data = krigrad_benches::data(n, d.parse()?);
    let problem = Model::new(kernel::matern52()).bind(&data)?;
    let mut seconds = f64::INFINITY;
    for _ in 0..(20_000 / n).clamp(2, 20) {
        let start = Instant::now();
        problem.evaluate(&Loo::new(score::Crps))?;
        seconds = seconds.min(start.elapsed().as_secs_f64());
    }
    let n = n as f64;
    let peak = peak_bytes().unwrap_or(f64::NAN);
    let per_cube = 1e12 * seconds / n.powi(3);
    let matrices = peak / (8.0 * n * n);
    println!(
        "{size:>9} {seconds:8.3} s {per_cube:6.1} ps/n³ {:7.0} MB {matrices:5.2} n×n matrices",
        peak / 1e6
    );
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let (flags, given): (Vec<_>, Vec<_>) = std::env::args()
        .skip(1)
        .partition(|argument| argument.starts_with("--"));
    if flags.iter().any(|flag| flag == "--test") {
        return measure("300x2");
    }
    if let [size] = &given[..] {
        return measure(size);
    }
    // A process for each size, as the peak never falls.
    for size in if given.is_empty() {
        SIZES.map(String::from).to_vec()
    } else {
        given
    } {
        if !Command::new(std::env::current_exe()?)
            .arg(&size)
            .status()?
            .success()
        {
            return Err(format!("{size} failed").into());
        }
    }
    Ok(())
}
