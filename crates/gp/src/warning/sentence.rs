//! Puts the facts of a warning into words. Front ends add what their user can do about it.

use super::{BoundCause, Ending, Facts, Obstacle, Side};
use crate::parameter::Role;

const MOST_NAMED: usize = 30;

pub(super) fn describe(facts: &Facts, name_row: &dyn Fn(usize) -> String) -> String {
    match facts {
        Facts::ConstantInput {
            input,
            kernel_ignores,
            trend_ignores,
        } => {
            let part = match (kernel_ignores, trend_ignores) {
                (true, true) => "model",
                (true, false) => "kernel",
                (false, _) => "trend",
            };
            format!("Input `{input}` is constant, so the {part} ignores it.")
        }
        Facts::ConstantOutput { after_trend } => {
            let subject = if *after_trend {
                "The output, less the trend,"
            } else {
                "The output"
            };
            format!("{subject} is constant, so the data say nothing about the kernel's parameters.")
        }
        Facts::NotNormalised => "The density does not add up to 1 over the outcomes. So the likelihood and the log loss \
             are off, and only the latent function can be predicted. Include its constant terms."
            .into(),
        Facts::NotLogConcave { count } => format!(
            "The density is not log-concave: {count} row(s) would make the function less certain than it is without them. \
             They move its mean and leave its variance, so intervals near them are too narrow."
        ),
        Facts::Separated => "The inputs separate the classes: every row's class is predicted rightly from the others. How \
             near the probabilities come to 0 and 1 is then set by the priors as much as by the data."
            .into(),
        Facts::FlatCriterion { count } => format!(
            "The criterion is the same at every point, as when the model is sure that a threshold is never reached. So {count} \
             suggestion(s) are where the function is least known."
        ),
        Facts::Overdispersed { share } => format!(
            "The outcomes scatter more than the family allows: the held-out 95% intervals cover {:.0}% of them.",
            100.0 * share
        ),
        Facts::RepeatedRows { count } => format!(
            "{count} row(s) repeat an earlier row in all that the model reads; without noise \
             each is used once."
        ),
        Facts::Jitter { jitter } => format!(
            "The covariance matrix is singular to working precision, so a jitter of {jitter:e} \
             times the variance was added to its diagonal."
        ),
        Facts::AtBound {
            parameters,
            role,
            side,
            cause,
        } => {
            let subject = match parameters.len() {
                1 => format!("{} is at its", list(parameters)),
                _ => format!("{} are each at their", list(parameters)),
            };
            let meaning = meaning_of_bound(*role, *side, *cause);
            let side = if *side == Side::Upper {
                "upper"
            } else {
                "lower"
            };
            format!("{subject} {side} bound{meaning}.")
        }
        Facts::CopiedRows {
            count,
            original,
            copy,
        } => format!(
            "{count} row(s) are exact copies of an earlier one, as {} is of {}. Unless they are \
             real replicates, they make the noise look smaller and the leave-one-out scores \
             better than they are.",
            name_row(*copy),
            name_row(*original)
        ),
        Facts::Outliers { rows, has_more } => {
            let names: Vec<String> = rows.iter().map(|&row| name_row(row)).collect();
            let more = if *has_more { " and more" } else { "" };
            format!(
                "Possible outliers: the other rows contradict {}{more}, by over 10 times the \
                 usual held-out error.",
                names.join(", ")
            )
        }
        Facts::SetAside { rows } => {
            let names: Vec<String> = rows
                .iter()
                .take(MOST_NAMED)
                .map(|&row| name_row(row))
                .collect();
            let more = if rows.len() > MOST_NAMED {
                " and more"
            } else {
                ""
            };
            format!(
                "The other rows contradict {} outlier(s), which got a noise of their own and so \
                 hardly count: {}{more}. Intervals do not allow for new ones.",
                rows.len(),
                names.join(", ")
            )
        }
        Facts::FewRows { rows, parameters } => format!(
            "{parameters} parameters were fitted to only {rows} rows, so the fit may be \
             overfitted and its leave-one-out scores optimistic."
        ),
        Facts::RunawayVariance { parameter, ratio } => format!(
            "`{parameter}` has run away to {ratio:.0e} times the variance of the output, along a \
             ridge where the criterion hardly changes. Predictions among the data suffer little, \
             but in extrapolation the mean can shoot off and the intervals grow far too wide."
        ),
        Facts::UnseenPeriod { parameter } => {
            format!(
                "`{parameter}` is too long to be seen repeating in the data, so no period was found."
            )
        }
        Facts::FarOutside {
            input,
            count,
            row,
            distance,
        } => format!(
            "{count} point(s) lie far outside the fitted range of `{input}`, {} by {distance:.1} \
             times its width. Predictions there rest on the model, not on the data.",
            name_row(*row)
        ),
        Facts::UnseenLevel { input, count, row } => format!(
            "{count} point(s) have a level of `{input}` that the fit did not see, first {}. Each is \
             predicted as a new level, from what the known ones have in common.",
            name_row(*row)
        ),
        Facts::RedundantTrend { terms } => format!(
            "The trend leaves out {}: on these rows each is a combination of its other terms. That \
             changes no prediction at points where the same holds.",
            list(terms)
        ),
        Facts::PlainLinear { inputs, was_scaled } => {
            let outcome = if *was_scaled {
                "The fit uses `linear(scaled=true)`, which centres and scales each input."
            } else {
                "Expect no slope there; `linear(scaled=true)` with a constant trend mends that."
            };
            format!(
                "The plain linear kernel cannot see {}, which varies little beside the size of \
                 the inputs. {outcome}",
                list(inputs)
            )
        }
        Facts::NotConverged { ending } => describe_ending(*ending).into(),
        Facts::Coverage { share } => {
            format!(
                "The 95% leave-one-out intervals cover {:.1}% of the rows.",
                100.0 * share
            )
        }
        Facts::TrendNeedsRow { row } => format!(
            "The leave-one-out coverage is unknown: the trend cannot be estimated without {}.",
            name_row(*row)
        ),
        Facts::CoverageUnknown { reason } => {
            format!("The leave-one-out coverage is unknown: {reason}.")
        }
        Facts::ExactGrid => String::from(
            "The rows are exact values on a grid, so leave-one-out errors are near zero and say \
             nothing of points between its values. With few values of an input, the intervals there \
             are a guess.",
        ),
        Facts::LargeKnownNoise => String::from(
            "The known noise is large beside the outputs, and the transform then weighs each row by \
             its own error, which biases the fit. Leave out the transform, or the known variances.",
        ),
        Facts::UnevenLevels { input } => format!(
            "The output varies over 100,000 times more in some levels of `{input}` than in others, \
             which one model cannot resolve. Put the levels in like units."
        ),
        Facts::OutputCodes {
            values,
            rows,
            were_left_out,
        } => {
            let values: Vec<String> = values.iter().map(|&value| shortest(value)).collect();
            let outcome = if *were_left_out {
                "They were left out, so predictions near them are those of runs that succeed."
            } else {
                "They were fitted as measurements, which spoils the predictions everywhere."
            };
            format!(
                "The output is {} in {} row(s), first {}. That is far from all other values, and looks like a code \
                 for a failed run. {outcome}",
                values.join(" or "),
                rows.len(),
                name_row(rows[0])
            )
        }
        Facts::Widened {
            share,
            variance_factor,
            noise_factor,
        } => format!(
            "At the minimum of the CRPS, the held-out 95% intervals covered {:.0}% of the rows, as the errors have long \
             tails. So that they cover 95%, the variances were multiplied by {variance_factor:.2} and the noise by \
             {noise_factor:.2}.",
            100.0 * share
        ),
        Facts::PiledRows { count } => format!(
            "{count} exact runs pile up at a few points, and would outvote the rest. The parameters were estimated \
             without them. Predictions use every row, and the leave-one-out scores are flattered by them."
        ),
        Facts::NoMean { count, row } => format!(
            "With Box-Cox's negative power, {count} prediction(s) have no mean and no standard deviation, first at {}. \
             The numbers in their place come from cutting off a tail, and mean nothing. Use the median and the \
             interval, or the log transform.",
            name_row(*row)
        ),
        Facts::Overflow { count, row } => format!(
            "{count} prediction(s) are too large for a number once the transform is undone, first at {}, so their \
             mean and standard deviation are infinite.",
            name_row(*row)
        ),
        Facts::CutGradient => String::from(
            "The criterion changes in a way that its gradient does not show, so this may be no \
             minimum. Something in it is cut off from the graph: a comparison, a `value()`, a \
             `stop_gradient()`, or `gp.problem()` where `gp.clone()` is meant.",
        ),
        Facts::NoStandardError {
            parameters,
            obstacle,
        } => {
            let reason = match obstacle {
                Obstacle::Jitter => "the jitter, not the data, holds the estimate in place",
                Obstacle::AtBound => "the estimate is at a bound",
                Obstacle::Flat => {
                    "the criterion is flat in that direction; either the data do not determine it, or \
                     the rule has kinks"
                }
                Obstacle::NotQuadratic => {
                    "around the estimate the criterion has kinks, or is far from a parabola"
                }
            };
            format!(
                "There is no standard error for {}: {reason}.",
                list(parameters)
            )
        }
        Facts::NotCalibrated => String::from(
            "The fit is not calibrated: part of the covariance is fixed, and no factor on the \
             rest gives the held-out errors their predicted size without making them larger.",
        ),
    }
}

fn shortest(value: f64) -> String {
    if value.abs() < 1e6 {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

fn list(names: &[String]) -> String {
    format!("`{}`", names.join("`, `"))
}

fn meaning_of_bound(role: Role, side: Side, cause: BoundCause) -> &'static str {
    match cause {
        BoundCause::User => "",
        BoundCause::Data => what_the_data_say(role, side),
        BoundCause::FirstVariance => {
            ", which is a ratio to the first variance and has risen with it"
        }
        BoundCause::CopiedRows => ", because of the copied rows",
    }
}

fn what_the_data_say(role: Role, side: Side) -> &'static str {
    match (role, side) {
        (Role::LengthScale, Side::Upper) => ": the output is flat or very smooth in that direction",
        (Role::LengthScale, Side::Lower) => {
            ": the data do not resolve the detail in that direction"
        }
        (Role::Noise, Side::Lower) => ": the data look free of noise",
        (Role::Noise, Side::Upper) => ": the data look like pure noise",
        (Role::Variance, Side::Lower) => ": that kernel explains nothing",
        _ => "",
    }
}

fn describe_ending(ending: Ending) -> &'static str {
    match ending {
        Ending::Converged => "The search converged.",
        Ending::Stalled => {
            "The search stalled before it converged: here the criterion has kinks or rounding \
             errors."
        }
        Ending::Blocked => {
            "The search did not converge: the covariance matrix is singular next to where it \
             ended."
        }
        Ending::OutOfIterations => "The search did not converge within its limit of iterations.",
        Ending::Stopped => "The search was stopped before it converged.",
    }
}
