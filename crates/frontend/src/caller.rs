//! The front end that waits for some work.

use krigrad_gp::internal::Control;
use std::sync::Arc;

/// It can cancel the work, may take jobs for other processes, and is told of the progress.
#[derive(Clone)]
pub struct Caller {
    /// Its delegate gets jobs for [`run_job`](crate::run_job).
    pub control: Control,
    /// It is called from several threads.
    pub on_progress: Arc<dyn Fn(Progress) + Send + Sync>,
}

/// How far some work is.
pub struct Progress {
    /// What was done last.
    pub text: String,
    /// From 0 to 1, if it can be guessed.
    pub share_done: Option<f64>,
}

impl Caller {
    pub(crate) fn tell(&self, text: String, share_done: Option<f64>) {
        (self.on_progress)(Progress { text, share_done });
    }

    /// For a part of the work that is done here, and is not reported on.
    pub(crate) fn for_part(&self) -> Self {
        Self {
            control: Control {
                delegate: None,
                ..self.control.clone()
            },
            on_progress: Arc::new(|_| ()),
        }
    }
}
