//! The choices that make one candidate, as a model and in words.

use super::profile::Profile;
use crate::kernel::{self, KernelExpr};
use crate::model::{Model, Noise, Transform};
use crate::parameter::{Owner, Parameter};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Structure {
    pub main: Option<Main>,
    pub additive: Option<Additive>,
    pub detail: bool,
    pub line: bool,
    pub season: bool,
    pub output: Output,
    pub varying_noise: bool,
    pub robust: bool,
}

/// The kernel of all the inputs together.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Main {
    pub form: Form,
    pub smoothness: Smoothness,
    pub warp: bool,
    pub levels: Levels,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Additive {
    pub smoothness: Smoothness,
    pub warp: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Form {
    /// One length scale, in ranges of the inputs.
    Tied,
    Radial,
    Tensor,
    Rotated,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Smoothness {
    Jagged,
    Rough,
    Smooth,
    VerySmooth,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Levels {
    Exchangeable,
    Dummies,
    Linked,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Output {
    Plain,
    Log,
    Sqrt,
    BoxCox,
}

/// One of the kernels of a model, in their order there.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Term {
    Main,
    Additive,
    Detail,
    Line,
    Season,
    /// The factor that lets the season change.
    Drift,
}

impl Smoothness {
    const ALL: [Self; 4] = [Self::Jagged, Self::Rough, Self::Smooth, Self::VerySmooth];

    pub(super) fn rougher(self) -> Option<Self> {
        Some(Self::ALL[(self as usize).checked_sub(1)?])
    }

    pub(super) fn smoother(self) -> Option<Self> {
        Self::ALL.get(self as usize + 1).copied()
    }

    fn kernel(self) -> KernelExpr {
        match self {
            Self::Jagged => kernel::matern12(),
            Self::Rough => kernel::matern32(),
            Self::Smooth => kernel::matern52(),
            Self::VerySmooth => kernel::gaussian(),
        }
    }

    fn word(self) -> &'static str {
        match self {
            Self::Jagged => "jagged",
            Self::Rough => "fairly rough",
            Self::Smooth => "smooth",
            Self::VerySmooth => "very smooth",
        }
    }
}

fn warped_if(warp: bool, kernel: KernelExpr) -> KernelExpr {
    if warp { kernel.warp() } else { kernel }
}

impl Levels {
    fn of(self, kernel: KernelExpr, profile: &Profile) -> KernelExpr {
        match self {
            Self::Exchangeable if profile.has_few_levels => kernel.exchangeable(),
            Self::Dummies => kernel.dummies(),
            _ => kernel,
        }
    }
}

impl Main {
    fn kernel(self, profile: &Profile) -> KernelExpr {
        let kernel = self.smoothness.kernel();
        let kernel = match self.form {
            Form::Tied => kernel.isotropic().scaled(),
            Form::Radial => kernel,
            Form::Tensor => kernel.tensor(),
            Form::Rotated => kernel.rotate(),
        };
        self.levels.of(warped_if(self.warp, kernel), profile)
    }

    fn words(self) -> Vec<String> {
        let form = match self.form {
            Form::Tied => " that depends on all inputs alike",
            Form::Radial => "",
            Form::Tensor => " built input by input",
            Form::Rotated => " along turned axes",
        };
        let mut words = vec![format!("a {} function{form}", self.smoothness.word())];
        words.extend(self.warp.then(|| "stretched inputs".into()));
        match self.levels {
            Levels::Exchangeable => {}
            Levels::Dummies => words.push("a distance for each level".into()),
            Levels::Linked => words.push("learnt correlations between levels".into()),
        }
        words
    }
}

impl Structure {
    /// What `fit` does by default, but with the cheap form for categories.
    pub(super) const PLAIN: Self = Self::with_levels(Levels::Exchangeable);

    pub(super) const fn with_levels(levels: Levels) -> Self {
        Self {
            main: Some(Main {
                form: Form::Radial,
                smoothness: Smoothness::Smooth,
                warp: false,
                levels,
            }),
            additive: None,
            detail: false,
            line: false,
            season: false,
            output: Output::Plain,
            varying_noise: false,
            robust: false,
        }
    }

    /// The term that a parameter of this structure's model belongs to, if it is a kernel's.
    pub(super) fn term_of(&self, parameter: &Parameter) -> Option<Term> {
        let Owner::Kernel(number) = parameter.owner() else {
            return None;
        };
        let all = [
            (Term::Main, self.main.is_some()),
            (Term::Additive, self.additive.is_some()),
            (Term::Detail, self.detail),
            (Term::Line, self.line),
            (Term::Season, self.season),
            (Term::Drift, self.season),
        ];
        let mut terms = all
            .into_iter()
            .filter_map(|(term, is_in)| is_in.then_some(term));
        terms.nth(number.unwrap_or(1) - 1)
    }

    fn kernel(&self, profile: &Profile) -> KernelExpr {
        let alike = |kernel| Levels::Exchangeable.of(kernel, profile);
        let time = profile.time.as_ref().filter(|_| self.season);
        let terms = [
            self.main.map(|main| main.kernel(profile)),
            self.additive
                .map(|own| warped_if(own.warp, own.smoothness.kernel().additive())),
            self.detail.then(|| alike(kernel::matern32())),
            self.line.then(|| alike(kernel::linear().scaled())),
            time.map(|time| (kernel::periodic() * kernel::matern32()).columns([&time.name])),
        ];
        let sum = terms.into_iter().flatten().reduce(|sum, term| sum + term);
        sum.expect("a structure has a term")
    }

    pub(super) fn model(&self, profile: &Profile) -> Model {
        let noise = match profile.held_noise {
            Some(variance) => Noise::Fixed(variance),
            None if self.varying_noise => Noise::Varying,
            None if profile.has_known_noise => Noise::PerRowAndEstimate,
            None => Noise::Estimate,
        };
        let transform = match self.output {
            Output::Plain => Transform::None,
            Output::Log => Transform::Log,
            Output::Sqrt => Transform::Sqrt,
            Output::BoxCox => Transform::BoxCox,
        };
        Model::new(self.kernel(profile))
            .noise(noise)
            .transform(transform)
            .robust(self.robust)
            .without_outputs(&profile.output_codes)
    }

    pub(super) fn description(&self) -> String {
        let mut words = self.main.map_or(Vec::new(), Main::words);
        if let Some(additive) = self.additive {
            let stretched = if additive.warp { "stretched " } else { "" };
            words.push(format!(
                "a {} effect of each {stretched}input alone",
                additive.smoothness.word()
            ));
        }
        let others = [
            (self.detail, "a second layer of detail"),
            (self.line, "a straight-line trend"),
            (self.season, "a season that may change"),
            (self.output == Output::Log, "the output on a log scale"),
            (
                self.output == Output::Sqrt,
                "the output on a square-root scale",
            ),
            (
                self.output == Output::BoxCox,
                "the output on a fitted power scale",
            ),
            (self.varying_noise, "noise that varies with the inputs"),
            (self.robust, "outliers set aside"),
        ];
        words.extend(
            others
                .into_iter()
                .filter(|(is_in, _)| *is_in)
                .map(|(_, phrase)| phrase.into()),
        );
        words.join("; ")
    }
}
