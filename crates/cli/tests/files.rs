//! What the command may never do to its user's files, through a real shell.
#![cfg(unix)]

use std::process::{Command, Output};
use tempfile::TempDir;

/// A folder with `d.csv`, and `m.json`, a model of it.
struct Shell(TempDir);

impl Shell {
    fn new() -> Self {
        let shell = Self(tempfile::tempdir().unwrap());
        let rows: String = (0..30)
            .map(|i| {
                format!(
                    "{i},{}\n",
                    (f64::from(i) / 4.0).sin() + f64::from(i % 3) / 9.0
                )
            })
            .collect();
        std::fs::write(shell.0.path().join("d.csv"), format!("x,y\n{rows}")).unwrap();
        shell.succeeds("$K fit d.csv --out m.json");
        shell
    }

    /// `$K` is the command.
    fn run(&self, line: &str) -> Output {
        let mut shell = Command::new("sh");
        shell.args(["-c", line]).current_dir(self.0.path());
        shell
            .env("K", env!("CARGO_BIN_EXE_krigrad"))
            .output()
            .unwrap()
    }

    fn succeeds(&self, line: &str) -> String {
        let output = self.run(line);
        assert!(
            output.status.success(),
            "{line}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }
}

#[test]
fn an_open_descriptor_is_appended_to() {
    let shell = Shell::new();
    for redirection in [
        "/dev/stdout >> log",
        "/dev/stderr 2>> log",
        "/dev/fd/3 3>> log",
    ] {
        let log = shell.succeeds(&format!(
            "echo earlier > log; $K predict m.json d.csv --out {redirection}; cat log"
        ));
        assert!(
            log.starts_with("earlier\nx,y,mean") && log.lines().count() == 32,
            "{redirection}: {log}"
        );
    }
}

#[test]
fn no_output_replaces_the_data_under_another_name() {
    let shell = Shell::new();
    let before = shell.succeeds("ln d.csv hard.csv; ln -s d.csv soft.csv; cat d.csv");
    for line in [
        "$K fit - --out d.csv < d.csv",
        "$K fit /dev/stdin --report d.csv < d.csv",
        "$K predict m.json - --out soft.csv < d.csv",
        "$K eval d.csv --out hard.csv",
    ] {
        assert_eq!(shell.run(line).status.code(), Some(2), "{line}");
    }
    assert_eq!(shell.succeeds("cat d.csv"), before);
}

#[test]
fn a_model_on_standard_output_is_alone_there() {
    let shell = Shell::new();
    let saved = shell.succeeds("cat m.json");
    for line in [
        "$K fit d.csv --out -",
        "$K fit d.csv --json --out /dev/stdout",
    ] {
        assert_eq!(shell.succeeds(line), saved);
    }
    assert_eq!(
        shell.run("$K fit d.csv --out - --report -").status.code(),
        Some(2)
    );
}

#[test]
fn a_closed_pipe_loses_no_model_in_silence() {
    let shell = Shell::new();
    shell.succeeds("$K fit d.csv --report - --out new.json | true; cmp new.json m.json");
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = Command::new(env!("CARGO_BIN_EXE_krigrad"));
    command
        .args(["fit", "d.csv", "--out", "-"])
        .current_dir(shell.0.path());
    assert_eq!(
        command.stdout(writer).output().unwrap().status.code(),
        Some(1)
    );
}

/// The table does not exist, so the refusal comes before any reading. Not even root can make a file in /proc.
#[cfg(target_os = "linux")]
#[test]
fn an_unwritable_folder_is_found_first() {
    let output = Shell::new().run("$K fit absent.csv --out /proc/m.json");
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write /proc/m.json"));
    assert_eq!(output.status.code(), Some(2));
}

/// The limit on a file's size kills the process in the middle of its writing, as Ctrl-C would.
#[cfg(target_os = "linux")]
#[test]
fn a_killed_write_leaves_nothing_behind() {
    let shell = Shell::new();
    let before = shell.succeeds("ls -A; cat m.json");
    assert!(
        !shell
            .run("ulimit -c 0; ulimit -f 1; $K fit d.csv --kernel rq --out m.json")
            .status
            .success()
    );
    assert_eq!(shell.succeeds("ls -A; cat m.json"), before);
}
