//! Runs work on other threads, while the caller's waits without the GIL.
//!
//! Only the caller's thread ever enters Python: to look for Ctrl-C, to show progress, and to hand jobs to an executor.

use crate::pools::Pool;
use crate::to_python;
use krigrad_frontend::{Caller, Progress};
use krigrad_gp::internal::Control;
use krigrad_gp::{Error, Result};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

const BETWEEN_SIGNALS: Duration = Duration::from_millis(50);

/// How Python wants a call to be run.
#[derive(FromPyObject)]
pub struct Host {
    threads: usize,
    /// Takes a line of text.
    progress: Option<Py<PyAny>>,
    /// Maps a list of jobs to their answers.
    delegate: Option<Py<PyAny>>,
}

enum Event {
    Progress(String),
    Jobs(Vec<String>, Sender<Vec<String>>),
    Done,
}

impl Host {
    /// After an exception it returns at once, and the work ends by itself at its next evaluation.
    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&Caller) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (sender, events) = channel();
        let (result_sender, result) = channel();
        let caller = self.caller(&sender);
        let is_cancelled = caller.control.is_cancelled.clone();
        let pool = Pool::take(py, self.threads.max(1))?;
        pool.threads.spawn(move || {
            let _ = result_sender.send(catch_unwind(AssertUnwindSafe(|| work(&caller))));
            let _ = sender.send(Event::Done);
        });
        self.serve(py, events)
            .inspect_err(|_| is_cancelled.store(true, Ordering::Relaxed))?;
        pool.give_back(py);

        match result.recv().expect("the result is sent first") {
            Ok(outcome) => outcome.map_err(to_python),
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str);
                let text = text
                    .or(panic.downcast_ref::<&str>().copied())
                    .unwrap_or("no reason");
                Err(PyValueError::new_err(format!(
                    "krigrad could not go on: {text}"
                )))
            }
        }
    }

    fn caller(&self, sender: &Sender<Event>) -> Caller {
        let mut control = Control::default();
        if self.delegate.is_some() {
            let events = sender.clone();
            control.delegate = Some(Arc::new(move |jobs| {
                let (reply, answers) = channel();
                let _ = events.send(Event::Jobs(jobs, reply));
                answers
                    .recv()
                    .map_err(|_| Error::Invalid("the executor failed".into()))
            }));
        }
        let events = self.progress.as_ref().map(|_| sender.clone());
        let tell = move |Progress {
                             mut text,
                             share_done,
                         }| {
            let Some(events) = &events else { return };
            if let Some(share) = share_done {
                text += &format!(", about {:.0}% done", 100.0 * share);
            }
            // The caller may have left.
            let _ = events.send(Event::Progress(text));
        };
        Caller {
            control,
            on_progress: Arc::new(tell),
        }
    }

    fn serve(&self, py: Python, mut events: Receiver<Event>) -> PyResult<()> {
        loop {
            let waiting = &mut events;
            match (
                py.detach(move || waiting.recv_timeout(BETWEEN_SIGNALS)),
                self,
            ) {
                (Ok(Event::Done), _) => return Ok(()),
                (
                    Ok(Event::Progress(line)),
                    Self {
                        progress: Some(show),
                        ..
                    },
                ) => {
                    show.call1(py, (line,))?;
                }
                (
                    Ok(Event::Jobs(jobs, reply)),
                    Self {
                        delegate: Some(delegate),
                        ..
                    },
                ) => {
                    let _ = reply.send(delegate.call1(py, (jobs,))?.extract(py)?);
                }
                _ => {}
            }
            py.check_signals()?;
        }
    }
}
