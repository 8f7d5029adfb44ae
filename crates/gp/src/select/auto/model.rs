//! The model that a structure stands for.

use super::calendar::Season;
use super::profile::Profile;
use super::structure::{Additive, Form, Inputs, Levels, Main, Output, Smoothness, Structure, Term};
use crate::kernel::{self, KernelExpr};
use crate::model::{Model, Noise, Transform};

impl Structure {
    pub(super) fn model(&self, profile: &Profile) -> Model {
        let noise = match profile.held_noise {
            Some(variance) => Noise::Fixed(variance),
            None if !profile.family.is_normal() && !self.extra_scatter => Noise::None,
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
        let terms = Terms {
            structure: self,
            profile,
        };
        let mut model = Model::new(terms.sum())
            .family(profile.family.clone())
            .noise(noise)
            .transform(transform)
            .robust(self.robust)
            .without_outputs(&profile.output_codes);
        for (term, number) in self.terms().into_iter().zip(1..) {
            if matches!(term, Term::Season(season) if season.period().is_some()) {
                model = model.fix(&format!("k{number}.period"));
            }
        }
        model
    }
}

/// The kernels of a structure, on one table.
struct Terms<'a> {
    structure: &'a Structure,
    profile: &'a Profile,
}

impl Terms<'_> {
    /// In the order of [`Structure::terms`].
    fn sum(&self) -> KernelExpr {
        let structure = self.structure;
        let mut terms = Vec::from_iter(structure.main.map(|main| self.main(main)));
        terms.extend(structure.additive.map(|additive| self.additive(additive)));
        terms.extend(structure.detail.map(|smoothness| self.detail(smoothness)));
        terms.extend(
            structure
                .line
                .then(|| self.with_levels(self.line(), Levels::Exchangeable)),
        );
        terms.extend(
            structure
                .quadratic
                .then(|| (self.line() * self.line()).columns(&self.profile.names_of_numbers)),
        );
        if let Some(time) = &self.profile.time {
            terms.extend(
                structure
                    .seasons
                    .iter()
                    .map(|season| seasonal(season).columns([&time.name])),
            );
        }
        let sum = terms.into_iter().reduce(|sum, term| sum + term);
        sum.expect("a structure has a term")
    }

    fn main(&self, main: Main) -> KernelExpr {
        let kernel = main.smoothness.kernel();
        let kernel = match main.form {
            Form::Tied => self.in_one_unit(kernel.isotropic()),
            Form::Radial => kernel,
            Form::Tensor => kernel.tensor(),
            Form::Rotated => kernel.rotate(),
        };
        self.with_levels(
            self.on_joint_inputs(warped_if(main.warp, kernel)),
            main.levels,
        )
    }

    fn additive(&self, additive: Additive) -> KernelExpr {
        let kernel = additive.smoothness.kernel().additive();
        self.on_single_inputs(warped_if(additive.warp, kernel))
    }

    fn detail(&self, smoothness: Smoothness) -> KernelExpr {
        let kernel = self.on_joint_inputs(smoothness.kernel());
        self.with_levels(kernel, Levels::Exchangeable)
    }

    fn line(&self) -> KernelExpr {
        self.on_joint_inputs(self.in_one_unit(kernel::linear()))
    }

    /// Prepared inputs have one unit already.
    fn in_one_unit(&self, kernel: KernelExpr) -> KernelExpr {
        let is_prepared = self.structure.whitened || self.structure.inputs != Inputs::AsGiven;
        if is_prepared { kernel } else { kernel.scaled() }
    }

    fn on_single_inputs(&self, kernel: KernelExpr) -> KernelExpr {
        match self.structure.inputs {
            Inputs::AsGiven => kernel,
            Inputs::Unskewed => kernel.unskewed(),
            Inputs::Ranks => kernel.ranks(),
        }
    }

    fn on_joint_inputs(&self, kernel: KernelExpr) -> KernelExpr {
        let kernel = self.on_single_inputs(kernel);
        if self.structure.whitened {
            kernel.whitened()
        } else {
            kernel
        }
    }

    fn with_levels(&self, kernel: KernelExpr, levels: Levels) -> KernelExpr {
        match levels {
            Levels::Exchangeable if self.profile.has_few_levels => kernel.exchangeable(),
            Levels::Dummies => kernel.dummies(),
            _ => kernel,
        }
    }
}

impl Smoothness {
    fn kernel(self) -> KernelExpr {
        match self {
            Self::Jagged => kernel::matern12(),
            Self::Rough => kernel::matern32(),
            Self::Smooth => kernel::matern52(),
            Self::VerySmooth => kernel::gaussian(),
        }
    }
}

fn warped_if(warp: bool, kernel: KernelExpr) -> KernelExpr {
    if warp { kernel.warp() } else { kernel }
}

/// A pattern that repeats, and changes slowly.
fn seasonal(season: Season) -> KernelExpr {
    match season.period() {
        Some(period) => kernel::periodic().with("period", period) * kernel::matern12(),
        None => kernel::periodic() * kernel::matern32(),
    }
}
