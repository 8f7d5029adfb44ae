//! Each part of a model file, checked and put back as the library has it.

use super::{checksums, schema};
use crate::data::Data;
use crate::error::{Error, Result, check_length};
use crate::family::Family;
use crate::model::{Outlier, Problem, Sites};
use crate::parameter::{Bounds, ParameterSpec, Parameters};
use crate::posterior::{Posterior, Tails};
use crate::solver::SavedNeighbors;
use crate::warning::WarningKind;
use ndarray::Array2;
use std::collections::BTreeMap;
use std::sync::Arc;

pub(super) fn bad_file(reason: impl Into<String>) -> Error {
    Error::BadFile(reason.into())
}

pub(super) fn data(saved: schema::Data) -> Result<Data> {
    let x = matrix(&saved.x, saved.inputs.len())?;
    let mut data =
        Data::new(x, saved.y.clone().into())?.with_names(&saved.inputs, &saved.output)?;
    for (input, levels) in &saved.levels {
        data = data.with_levels(input, levels)?;
    }
    if let Some([longitude, latitude]) = &saved.lonlat {
        data = data.with_lonlat(longitude, latitude)?;
    }
    if let Some(cells) = &saved.missing {
        let mut marks = Array2::from_elem(data.x().dim(), false);
        for &cell in cells {
            *marks
                .get_mut(cell)
                .ok_or_else(|| bad_file("a missing cell is outside the data"))? = true;
        }
        data = data.with_filled_cells(marks)?;
    }
    if let Some(details) = &saved.details {
        data = data.with_details(details.kind, details.values.clone().into())?;
    }
    match &saved.noise {
        Some(noise) => data.with_noise(noise.clone().into()),
        None => Ok(data),
    }
}

pub(super) fn restore_family(problem: &mut Problem, saved: Option<&schema::Family>) -> Result<()> {
    let (family, saved) = match (&mut problem.family, saved) {
        (None, None) => return Ok(()),
        (Some(family), Some(saved)) => (family, saved),
        _ => {
            return Err(bad_file(
                "its `family` and its data's `details` do not go together",
            ));
        }
    };
    for sites in [&saved.site_precisions, &saved.site_means] {
        check_length("sites, one for each row", problem.data.rows(), sites.len())?;
    }
    if !(saved.latent_scale.variance > 0.0)
        || saved
            .site_precisions
            .iter()
            .any(|&precision| precision <= 0.0)
    {
        return Err(bad_file(
            "its family has a variance or a precision that is not positive",
        ));
    }
    if let Family::Own(_) = family.kind {
        family.support = saved.support;
        problem
            .warnings
            .retain(|warning| warning.kind() != WarningKind::Family);
    }
    problem.set_latent_scale(saved.latent_scale);
    problem.sites = Some(Arc::new(Sites {
        rows: problem.rows.used.clone(),
        precision: saved.site_precisions.clone().into(),
        mean: saved.site_means.clone().into(),
        convergence: None,
        is_saved: true,
    }));
    Ok(())
}

pub(super) fn neighbors(file: &schema::File, data: &Data) -> Result<Option<SavedNeighbors>> {
    let Some(count) = file.neighbors else {
        if file.pooled || file.inducing_points.is_some() {
            return Err(bad_file(
                "it has pools or inducing points, but no neighbours",
            ));
        }
        return Ok(None);
    };
    let as_matrix = |points: &Vec<Vec<f64>>| matrix(points, data.x().ncols());
    Ok(Some(SavedNeighbors {
        count,
        inducing_points: file.inducing_points.as_ref().map(as_matrix).transpose()?,
        is_pooled: file.pooled,
    }))
}

pub(super) fn outliers(saved: &[schema::Outlier], rows: usize) -> Result<Vec<Outlier>> {
    let is_in_order = saved.is_sorted_by(|a, b| a.row < b.row);
    let is_sound = |outlier: &schema::Outlier| outlier.row < rows && outlier.variance > 0.0;
    if !is_in_order || !saved.iter().all(is_sound) {
        return Err(bad_file(
            "its outliers are not rows in order, with positive variances",
        ));
    }
    let restore = |&schema::Outlier { row, variance }| Outlier { row, variance };
    Ok(saved.iter().map(restore).collect())
}

/// In the order of the inputs.
pub(super) fn new_level_variances(
    saved: &BTreeMap<String, f64>,
    data: &Data,
) -> Result<Vec<(usize, f64)>> {
    let mut variances = Vec::new();
    for (name, &variance) in saved {
        let input = data.input(name)?;
        if !data.is_category(input) || variance <= 0.0 {
            return Err(bad_file(format!(
                "`{name}` cannot have the variance {variance} for a new level"
            )));
        }
        variances.push((input, variance));
    }
    variances.sort_by_key(|&(input, _)| input);
    Ok(variances)
}

pub(super) fn matrix(rows: &[Vec<f64>], columns: usize) -> Result<Array2<f64>> {
    for row in rows {
        check_length("numbers in each row of a matrix", columns, row.len())?;
    }
    Ok(Array2::from_shape_fn((rows.len(), columns), |(i, j)| {
        rows[i][j]
    }))
}

pub(super) fn restore_parameters(
    parameters: &mut Parameters,
    saved: &[schema::Parameter],
) -> Result<()> {
    check_length("parameters", parameters.len(), saved.len())?;
    for (parameter, saved) in parameters.iter_mut().zip(saved) {
        if parameter.name() != saved.name {
            return Err(bad_file(format!(
                "it has `{}` where its kernel has `{}`",
                saved.name,
                parameter.name()
            )));
        }
        let [lower, upper] = saved.bounds;
        parameter.set_value(saved.value)?;
        parameter.bounds = Bounds::new(lower, upper);
        parameter.fixed = saved.fixed;
    }
    Ok(())
}

pub(super) fn restore_criterion_parameter(
    parameters: &mut Parameters,
    saved: &schema::CriterionParameter,
) -> Result<()> {
    let describe = if saved.positive {
        ParameterSpec::positive
    } else {
        ParameterSpec::real
    };
    // A value that its user gave may lie outside the bounds of the search.
    let spec = describe(&saved.name, saved.value, saved.value, saved.value);
    let parameter = parameters.restore_for_criterion(&spec, saved.entry.as_deref())?;
    let [lower, upper] = saved.bounds;
    parameter.bounds = Bounds::new(lower, upper);
    parameter.fixed = saved.fixed;
    Ok(())
}

pub(super) fn check_user_code(problem: &Problem, file: &schema::File) -> Result<()> {
    match &file.own_code {
        Some(code) if !checksums::agree(&code.checksums, problem) => Err(bad_file(
            "the kernel, basis, mean, transform, noise or family that was supplied is not the one that it was saved with",
        )),
        _ => Ok(()),
    }
}

pub(super) fn with_tails(posterior: &Posterior, tails: Option<Tails>) -> Result<Posterior> {
    if tails.is_some_and(|tails| !tails.is_sound()) {
        return Err(bad_file("its `tails` are out of range"));
    }
    Ok(posterior.with_tails(tails))
}

pub(super) fn draws(estimate: &Problem, saved: &[Vec<f64>]) -> Result<Vec<Posterior>> {
    /// Each is factorised.
    const MOST_DRAWN_ROWS: usize = 10_000;
    if saved.len().saturating_mul(estimate.data.rows()) > MOST_DRAWN_ROWS {
        return Err(bad_file("it has too many `parameter_draws` for its rows"));
    }
    let at = |values: &Vec<f64>| estimate.with_values(&ndarray::aview1(values))?.posterior();
    saved.iter().map(at).collect()
}
