//! The choices that make one candidate, and their description.

use super::calendar::{Season, Seasons};
use crate::parameter::{Owner, Parameter};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Structure {
    pub main: Option<Main>,
    pub additive: Option<Additive>,
    pub detail: Option<Smoothness>,
    pub line: bool,
    pub quadratic: bool,
    pub seasons: Seasons,
    pub inputs: Inputs,
    pub whitened: bool,
    pub output: Output,
    pub varying_noise: bool,
    pub robust: bool,
    /// Whether the latent function of a family has noise.
    pub extra_scatter: bool,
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

/// How every term sees the numeric inputs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Inputs {
    AsGiven,
    Unskewed,
    Ranks,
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
    /// The two lines whose product is a quadratic. The second has no free parameter.
    Quadratic,
    QuadraticFactor,
    Season(Season),
    /// The factor that lets the season change.
    Drift(Season),
}

impl Smoothness {
    const ALL: [Self; 4] = [Self::Jagged, Self::Rough, Self::Smooth, Self::VerySmooth];

    pub(super) fn rougher(self) -> Option<Self> {
        Some(Self::ALL[(self as usize).checked_sub(1)?])
    }

    pub(super) fn smoother(self) -> Option<Self> {
        Self::ALL.get(self as usize + 1).copied()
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

impl Main {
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

    /// What changes quickly, a level that drifts, a line and these `seasons`.
    pub(super) fn of_series(seasons: Seasons) -> Self {
        let rough = |main: Main| Main {
            smoothness: Smoothness::Rough,
            ..main
        };
        Self {
            main: Self::PLAIN.main.map(rough),
            detail: Some(Smoothness::Rough),
            line: true,
            seasons,
            ..Self::PLAIN
        }
    }

    pub(super) const fn with_levels(levels: Levels) -> Self {
        Self {
            main: Some(Main {
                form: Form::Radial,
                smoothness: Smoothness::Smooth,
                warp: false,
                levels,
            }),
            additive: None,
            detail: None,
            line: false,
            quadratic: false,
            seasons: Seasons::NONE,
            inputs: Inputs::AsGiven,
            whitened: false,
            output: Output::Plain,
            varying_noise: false,
            robust: false,
            extra_scatter: false,
        }
    }

    /// The term that a parameter of this structure's model belongs to, if it is a kernel's.
    pub(super) fn term_of(&self, parameter: &Parameter) -> Option<Term> {
        let Owner::Kernel(number) = parameter.owner() else {
            return None;
        };
        self.terms().get(number.unwrap_or(1) - 1).copied()
    }

    /// In the order of the model's kernels.
    pub(super) fn terms(&self) -> Vec<Term> {
        let mut terms = Vec::from_iter(self.main.map(|_| Term::Main));
        terms.extend(self.additive.map(|_| Term::Additive));
        terms.extend(self.detail.map(|_| Term::Detail));
        terms.extend(self.line.then_some(Term::Line));
        if self.quadratic {
            terms.extend([Term::Quadratic, Term::QuadraticFactor]);
        }
        for season in self.seasons.iter() {
            terms.extend([Term::Season(season), Term::Drift(season)]);
        }
        terms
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
        words.extend(self.seasons.iter().map(|season| season.words().into()));
        let others = [
            (
                self.detail == Some(Smoothness::Rough),
                "a second layer of detail",
            ),
            (
                self.detail == Some(Smoothness::Jagged),
                "a second, jagged layer of detail",
            ),
            (self.line && !self.quadratic, "a straight-line trend"),
            (self.quadratic, "a quadratic trend"),
            (
                self.inputs == Inputs::Unskewed,
                "skewed inputs on a log scale",
            ),
            (self.inputs == Inputs::Ranks, "the inputs as ranks"),
            (self.whitened, "principal components of the inputs"),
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
            (self.extra_scatter, "more scatter than the family has"),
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
