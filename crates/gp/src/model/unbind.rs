//! From a problem back to a model, which has its values and no data.

use super::{Change, Model, Problem, Setting};
use crate::parameter::Owner;
use crate::warning::Facts;

impl Problem {
    pub(crate) fn model(&self) -> Model {
        let mut model = Model::new(self.kernel())
            .trend(self.trend().clone())
            .noise(self.noise().clone())
            .transform(self.transform().clone())
            .family(self.family().clone())
            .robust(self.is_robust)
            .max_jitter(self.max_jitter);
        for warning in &self.warnings {
            if let Some(Facts::OutputCodes { values, .. }) = warning.facts() {
                model = model.without_outputs(values);
            }
        }
        model = model.solved_by(self.solver.setting());
        model.mean = self.mean().cloned();
        model.trend_prior = self.trend.given_prior().cloned();
        for parameter in self.parameters.iter() {
            let (settings, is_in_kernel) = match parameter.owner() {
                Owner::Kernel(_) => (&mut model.settings, true),
                Owner::Noise | Owner::Transform | Owner::Family | Owner::Mean => {
                    (&mut model.settings, false)
                }
                Owner::Criterion => (&mut model.criterion_settings, false),
            };
            let changes = [
                (!is_in_kernel).then_some(Change::Value(parameter.value)),
                parameter.fixed.then_some(Change::Fix),
                parameter
                    .bounds_from_user
                    .then_some(Change::Bounds(parameter.bounds)),
            ];
            let setting = |change| Setting {
                name: parameter.name().into(),
                change,
            };
            settings.extend(changes.into_iter().flatten().map(setting));
        }
        model
    }
}
