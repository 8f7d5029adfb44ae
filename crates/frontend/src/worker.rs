//! What a process does with a job.

use crate::caller::Caller;
use crate::job::{Job, Work};
use crate::ranking::{FoldAnswer, FoldFit};
use crate::study::Study;
use krigrad_gp::Result;
use krigrad_gp::internal::{decode, encode};

/// The answer to a job that a fit or a ranking of these same `studies` has handed to its caller's delegate.
pub fn run_job(studies: &[&Study], job: &str, caller: &Caller) -> Result<String> {
    let job: Job = decode(job)?;
    let Some(study) = studies.get(job.study) else {
        refuse!(
            "a job is for study {}, and the worker has {}",
            job.study,
            studies.len()
        );
    };
    match job.work {
        Work::Part(part) => study.run_part(&part, caller),
        Work::WithoutFold { fold, count, seed } => {
            let answer: FoldAnswer =
                match study.fit_without(&study.outer_folds(count, seed)?, fold, caller) {
                    Ok(FoldFit { fit, warnings }) => Ok(FoldFit {
                        fit: fit.to_json(),
                        warnings,
                    }),
                    Err(error) => Err(error.to_string()),
                };
            Ok(encode(&answer))
        }
    }
}
