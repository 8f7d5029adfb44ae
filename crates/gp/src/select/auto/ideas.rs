//! The steps by which a structure grows, and when each makes sense.

use super::calendar::{Season, Seasons};
use super::profile::Profile;
use super::structure::{Additive, Form, Inputs, Levels, Main, Output, Smoothness, Structure};
use crate::family::Family;
use serde::{Deserialize, Serialize};

/// Rotation has a parameter for each pair of inputs.
const MOST_ROTATED: usize = 10;
/// Each input costs the additive term a kernel of its own. With 18 it doubled the time for a long table, and gained nothing.
const MOST_ADDITIVE_IF_LONG: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Idea {
    OnlyLine,
    Tie,
    Untie,
    Transform,
    Unskew,
    Ranks,
    Whiten,
    Warp,
    /// From the bends that spread the inputs evenly.
    StrongWarp,
    Rougher,
    Smoother,
    Tensor,
    Rotate,
    LinkLevels,
    Additive,
    OnlyAdditive,
    WarpAdditive,
    RougherAdditive,
    SmootherAdditive,
    Detail,
    RougherDetail,
    Line,
    Quadratic,
    Season,
    VaryingNoise,
    Robust,
    ExtraScatter,
    NoTransform,
    NoWarp,
    InputsAsGiven,
    NoWhitening,
    NoRotation,
    EvenNoise,
    NotRobust,
    NoLine,
    NoDetail,
    Without(Season),
}

use Idea as I;

impl Idea {
    /// The costliest first, so that the threads end together.
    pub(super) const STEPS: [Self; 27] = [
        I::Season,
        I::Additive,
        I::Rotate,
        I::Detail,
        I::WarpAdditive,
        I::Robust,
        I::LinkLevels,
        I::VaryingNoise,
        I::ExtraScatter,
        I::Whiten,
        I::Unskew,
        I::Ranks,
        I::Warp,
        I::StrongWarp,
        I::Transform,
        I::Tensor,
        I::Rougher,
        I::Smoother,
        I::RougherDetail,
        I::RougherAdditive,
        I::SmootherAdditive,
        I::OnlyAdditive,
        I::Quadratic,
        I::Line,
        I::Untie,
        I::Tie,
        I::OnlyLine,
    ];
    /// A later step may have made an earlier one needless. These also give the average members that differ.
    pub(super) const STEPS_BACK: [Self; 12] = [
        I::NoLine,
        I::NoDetail,
        I::Without(Season::Day),
        I::Without(Season::Week),
        I::Without(Season::Year),
        I::InputsAsGiven,
        I::NoWhitening,
        I::NoTransform,
        I::NoWarp,
        I::NoRotation,
        I::EvenNoise,
        I::NotRobust,
    ];

    /// These change how the output scatters, and not the function.
    pub(super) const OF_OUTPUT: [Self; 3] = [I::VaryingNoise, I::Transform, I::ExtraScatter];

    /// What these gain depends much on the other steps, so they are tried once more at the end.
    pub(super) const SECOND_CHANCES: [Self; 3] = [I::Whiten, I::Unskew, I::Ranks];

    pub(super) fn words(self) -> &'static str {
        match self {
            I::OnlyLine => "nothing but a straight line",
            I::Tie => "treating all inputs alike",
            I::Untie => "a scale for each input",
            I::Transform => "another scale for the output",
            I::Unskew => "a log scale for skewed inputs",
            I::Ranks => "ranks in place of the inputs",
            I::Whiten => "principal components of the inputs",
            I::InputsAsGiven => "the inputs' own scales again",
            I::NoWhitening => "no principal components",
            I::Warp | I::StrongWarp => "stretching the inputs",
            I::WarpAdditive => "stretching the single effects",
            I::Rougher => "a rougher function",
            I::Smoother => "a smoother function",
            I::Tensor => "building the function input by input",
            I::Rotate => "turning the axes",
            I::LinkLevels => "learning which levels are alike",

            I::Additive => "an effect of each input alone",
            I::OnlyAdditive => "no interactions between inputs",
            I::RougherAdditive => "rougher single effects",
            I::SmootherAdditive => "smoother single effects",
            I::Detail => "a second layer of detail",
            I::RougherDetail => "a rougher second layer",
            I::Line => "a straight-line trend",
            I::Quadratic => "a quadratic trend",
            I::Season => "a season",
            I::VaryingNoise => "noise that varies with the inputs",
            I::ExtraScatter => "more scatter than the family has",
            I::Robust => "setting outliers aside",
            I::NoTransform => "the output's own scale again",
            I::NoWarp => "unstretched inputs again",
            I::NoRotation => "the inputs' own axes again",
            I::EvenNoise => "even noise again",
            I::NoLine => "no straight-line trend",
            I::NoDetail => "no second layer",
            I::Without(Season::Day) => "no daily season",
            I::Without(Season::Week) => "no weekly season",
            I::Without(Season::Year) => "no yearly season",
            I::Without(Season::Searched) => "no season",
            I::NotRobust => "keeping every row again",
        }
    }

    fn suits(self, profile: &Profile) -> bool {
        let numbers = profile.numbers;
        let is_exact_grid = profile.held_noise.is_some();

        match self {
            I::ExtraScatter => matches!(
                profile.family,
                Family::Binomial | Family::Poisson | Family::NegativeBinomial
            ),
            I::Transform | I::VaryingNoise if !profile.family.is_normal() => false,
            I::Robust if profile.has_family() => false,
            // Many rows can afford a scale and a bend for each input. Neighbours lose most on the smoothest kernels, and a
            // product of kernels takes three times as long.
            I::Tie | I::StrongWarp | I::Ranks | I::Smoother | I::Tensor
                if profile.is_long && profile.time.is_none() =>
            {
                false
            }
            I::Tie => numbers > 1 && !profile.has_places,
            I::Tensor => numbers + usize::from(profile.has_places) > 1,
            I::Rotate => (2..=MOST_ROTATED).contains(&numbers),
            I::Unskew | I::Ranks | I::Whiten if profile.time.is_some() || is_exact_grid => false,
            I::Unskew | I::Ranks => profile.has_skewed_input,
            I::Whiten => profile.has_correlated_inputs,
            // A bend can line up the few values of a grid, and a warped time forecasts badly.
            I::Warp | I::StrongWarp | I::WarpAdditive => {
                numbers > usize::from(profile.time.is_some()) && !is_exact_grid
            }
            // A second term can do anything between those values, where no row checks it.
            I::Additive | I::Detail if is_exact_grid => false,
            // Among so many near rows these add nothing, and their fit to all rows would spoil the short distances.
            I::Additive | I::Line | I::OnlyLine
                if profile.is_long && profile.is_field() && profile.time.is_none() =>
            {
                false
            }
            I::Additive if profile.is_long && numbers > MOST_ADDITIVE_IF_LONG => false,
            I::Additive => profile.inputs > 1 + usize::from(profile.has_places),
            I::Rougher | I::Smoother | I::Detail | I::Line => numbers > 0 || profile.has_places,
            I::OnlyLine => numbers > 0,
            // It would forecast wildly, and more rows show their curvature without it.
            I::Quadratic => numbers > 0 && profile.time.is_none() && profile.has_few_rows(),
            I::LinkLevels => profile.has_few_levels,

            I::Season | I::NoDetail => profile.time.is_some(),
            // A smooth curve that was fitted to the whole series forecasts its past as well as a line does, and then turns back.
            I::NoLine => profile.time.as_ref().is_some_and(|time| !time.has_trend),
            // Either would fit the plateau with no noise, and take everything else for noise.
            I::Transform | I::VaryingNoise if profile.has_plateau => false,
            I::Transform => {
                profile.least_output >= 0.0 && !is_exact_grid && !profile.has_large_noise
            }
            I::VaryingNoise | I::Robust => !is_exact_grid,
            _ => true,
        }
    }

    /// The structure after this step, if it suits the table and changes anything.
    pub(super) fn apply(self, before: Structure, profile: &Profile) -> Option<Structure> {
        if !self.suits(profile) {
            return None;
        }
        let mut structure = before;
        match self {
            I::OnlyLine
                if Structure {
                    line: false,
                    ..before
                } == Structure::PLAIN =>
            {
                structure.main = None;
                structure.line = true;
            }
            I::Transform if before.output == Output::Plain => {
                structure.output = if profile.least_output > 0.0 {
                    Output::BoxCox
                } else {
                    Output::Sqrt
                };
            }
            I::Additive if before.additive.is_none() => {
                let smoothness = match before.main?.smoothness {
                    Smoothness::VerySmooth => Smoothness::VerySmooth,
                    _ => Smoothness::Smooth,
                };
                structure.additive = Some(Additive {
                    smoothness,
                    warp: false,
                });
            }
            I::OnlyAdditive if before.additive.is_some() => structure.main = None,
            I::WarpAdditive => structure.additive.as_mut()?.warp = true,
            I::RougherAdditive => {
                structure.additive.as_mut()?.smoothness = before.additive?.smoothness.rougher()?
            }
            I::SmootherAdditive => {
                structure.additive.as_mut()?.smoothness = before.additive?.smoothness.smoother()?
            }
            I::Detail if before.main.is_some() => {
                structure.detail = before.detail.or(Some(Smoothness::Rough))
            }
            I::RougherDetail => structure.detail = before.detail?.rougher().or(before.detail),
            I::Unskew => structure.inputs = Inputs::Unskewed,
            I::Ranks => structure.inputs = Inputs::Ranks,
            I::InputsAsGiven => structure.inputs = Inputs::AsGiven,
            I::Whiten | I::NoWhitening => structure.whitened = self == I::Whiten,
            I::Line => structure.line = true,
            I::Quadratic => {
                structure.line = true;
                structure.quadratic = true;
            }
            I::Season if before.seasons == Seasons::NONE => {
                structure.seasons.set(Season::Searched, true)
            }
            I::Without(season) => structure.seasons.set(season, false),
            I::NoLine if before.main.is_some() => structure.line = false,
            I::NoDetail => structure.detail = None,
            I::VaryingNoise | I::EvenNoise => structure.varying_noise = self == I::VaryingNoise,
            I::Robust | I::NotRobust => structure.robust = self == I::Robust,
            I::ExtraScatter => structure.extra_scatter = true,
            I::NoTransform => structure.output = Output::Plain,
            _ => structure.main = Some(self.apply_to_main(before.main?)?),
        }
        // At the far rows of a skewed input, the exponential of a quadratic gave an interval that was 1e10 wide.
        let is_explosive =
            structure.quadratic && structure.output != Output::Plain && profile.has_skewed_input;
        (structure != before && !is_explosive).then_some(structure)
    }

    fn apply_to_main(self, mut main: Main) -> Option<Main> {
        // A Gaussian kernel is its own tensorised form.
        let has_tensor_form =
            main.smoothness != Smoothness::VerySmooth && main.levels != Levels::Dummies;
        match (self, main.form) {
            (I::Tie, Form::Radial) => main.form = Form::Tied,
            (I::Tensor, Form::Radial) if has_tensor_form => main.form = Form::Tensor,
            (I::Rotate, _) => main.form = Form::Rotated,
            (I::Untie, Form::Tied) | (I::NoRotation, Form::Rotated) => main.form = Form::Radial,
            (I::Warp | I::StrongWarp, _) => main.warp = true,
            (I::NoWarp, _) => main.warp = false,
            (I::Rougher, _) => main.smoothness = main.smoothness.rougher()?,
            (I::Smoother, Form::Tensor) if main.smoothness == Smoothness::Smooth => {
                main.smoothness = Smoothness::VerySmooth;
                main.form = Form::Radial;
            }
            (I::Smoother, _) => main.smoothness = main.smoothness.smoother()?,
            (I::LinkLevels, _) if main.levels == Levels::Exchangeable => {
                main.levels = Levels::Linked
            }
            _ => return None,
        }
        Some(main)
    }
}
