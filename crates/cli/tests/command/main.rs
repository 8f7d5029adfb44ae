//! The real binary, end to end.

mod auto;
mod compare;
mod derivatives;
mod families;
mod long;
mod models;
mod predictions;
mod reports;
mod shell;
mod suggest;
mod tables;

use serde_json::Value;
use std::process::{Command, Output, Stdio};
use tempfile::TempDir;

/// A folder with `data.csv`, where y = sin 5a + b with a little roughness, and `new.csv`.
struct Desk(TempDir);

fn rows(count: usize) -> impl Iterator<Item = (f64, f64, f64)> {
    (0..count)
        .map(|i| {
            (
                i as f64 * 0.618_034 % 1.0,
                i as f64 * 0.414_214 % 1.0,
                0.03 * ((i * i) as f64).sin(),
            )
        })
        .map(|(a, b, e)| (a, b, (5.0 * a).sin() + b + e))
}

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write(
            "data.csv",
            &format!(
                "a,b,y\n{}",
                rows(40)
                    .map(|(a, b, y)| format!("{a},{b},{y}\n"))
                    .collect::<String>()
            ),
        );
        desk.write(
            "new.csv",
            "B,label,A\n0.5,first,0.3\n,second,0.1\n0.2,=1+1,0.9\n",
        );
        desk
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// Arguments are split at spaces; `_` within one stands for a space.
    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_krigrad"));
        command
            .current_dir(self.0.path())
            .args(line.split(' ').map(|argument| argument.replace('_', " ")));
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    fn run(&self, line: &str) -> String {
        let Output {
            status,
            stdout,
            stderr,
        } = self.command(line).output().unwrap();
        assert!(
            status.success(),
            "{line}: {}",
            String::from_utf8_lossy(&stderr)
        );
        String::from_utf8(stdout).unwrap()
    }

    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"))).unwrap()
    }

    fn refuses(&self, line: &str, wants: &[&str]) {
        let Output {
            status,
            stdout,
            stderr,
        } = self.command(line).output().unwrap();
        let message = String::from_utf8(stderr).unwrap();
        assert_eq!(
            (status.code(), stdout.len()),
            (Some(2), 0),
            "{line}: {message}"
        );
        assert!(
            wants.iter().all(|want| message.contains(want)),
            "{line}: {message}"
        );
    }
}

/// A desk that also has `wood.csv`: a positive `sag` from a `load`, a `wood` that scales it, and an identifier.
fn with_woods() -> Desk {
    let desk = Desk::new();
    let line = |(i, (load, _, y)): (usize, (f64, f64, f64))| {
        let wood = ["oak", "none", "Scots pine"][i % 3];
        let sag = (2.0 * (5.0 * load).sin() + (i % 3) as f64 + 0.1 * y).exp();
        format!("beam{i},{load},{wood},{sag}\n")
    };
    desk.write(
        "wood.csv",
        &format!(
            "id,load,wood,sag\n{}",
            rows(48).enumerate().map(line).collect::<String>()
        ),
    );
    desk
}

fn cells(csv: &str) -> Vec<Vec<&str>> {
    csv.lines().map(|line| line.split(',').collect()).collect()
}

fn number(cell: &str) -> f64 {
    cell.parse().unwrap()
}
