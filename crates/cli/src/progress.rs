//! Bars and spinners for long steps. They show only on a terminal, and clear themselves.

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressState, ProgressStyle};
use krigrad_frontend::{Caller, Progress};
use krigrad_gp::internal::Control;
use std::fmt::Write;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

const SPINNER: &str = "{spinner} {prefix} {elapsed}{left} {msg}";

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template)
        .expect("the template is valid")
        .progress_chars("=> ")
}

fn start(bar: ProgressBar, task: &'static str, template: &str) -> ProgressBar {
    let bar = bar
        .with_style(style(template))
        .with_prefix(task)
        .with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(150));
    }
    bar
}

pub fn bar(task: &'static str, steps: usize) -> ProgressBar {
    start(
        ProgressBar::new(steps as u64),
        task,
        "{prefix} [{bar:30}] {pos}/{len} {elapsed}, {eta} left",
    )
}

pub fn spinner(task: &'static str) -> ProgressBar {
    start(ProgressBar::new_spinner(), task, SPINNER)
}

/// One that shows the progress of its work on the `spinner`.
pub fn caller(spinner: &ProgressBar) -> Caller {
    let countdown = Countdown::on(spinner);
    let show = move |progress: Progress| {
        countdown.spinner.set_message(progress.text);
        if let Some(share) = progress.share_done {
            countdown.set(share);
        }
    };
    Caller {
        control: Control::default(),
        on_progress: Arc::new(show),
    }
}

/// The time left on a spinner. It keeps running between guesses, which may be far apart.
struct Countdown {
    spinner: ProgressBar,
    /// How long the whole task is expected to take.
    whole: Arc<Mutex<Duration>>,
}

impl Countdown {
    fn on(spinner: &ProgressBar) -> Self {
        let whole = Arc::new(Mutex::new(Duration::ZERO));
        let shared = whole.clone();
        let left = move |state: &ProgressState, out: &mut dyn Write| {
            let whole = *shared.lock().unwrap_or_else(PoisonError::into_inner);
            if let Some(left) = whole.checked_sub(state.elapsed()) {
                let _ = write!(out, ", about {:#} left;", HumanDuration(left));
            }
        };
        spinner.set_style(style(SPINNER).with_key("left", left));
        Self {
            spinner: spinner.clone(),
            whole,
        }
    }

    /// From the share of the work that is done.
    fn set(&self, share: f64) {
        let whole = self.spinner.elapsed().div_f64(share.max(1e-6));
        *self.whole.lock().unwrap_or_else(PoisonError::into_inner) = whole;
    }
}
