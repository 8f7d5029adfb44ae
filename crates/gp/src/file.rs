//! The model file. docs/model-file.md describes the format; a change to these structs is a change to it.

use crate::error::check_length;
use crate::kernel::{self, KernelExpr};
use crate::{
    Data, Error, Fit, Model, Noise, Posterior, Problem, Result, Trend, Warning, WarningKind,
};
use ndarray::Array2;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

const FORMAT: &str = "krigrad-model";
const VERSION: u64 = 1;

/// What every version starts with.
#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct FileV1 {
    format: String,
    version: u64,
    /// Without values: those are in `parameters`.
    kernel: String,
    trend: String,
    trend_prior: Option<PriorV1>,
    own_code: Option<OwnCodeV1>,
    noise: NoiseV1,
    jitter: f64,
    parameters: Vec<ParameterV1>,
    criterion: String,
    value: f64,
    evaluations: usize,
    warnings: Vec<WarningV1>,
    metadata: BTreeMap<String, String>,
    data: DataV1,
}

/// What a file knows of the user's own kernels and basis.
#[derive(Serialize, Deserialize)]
struct OwnCodeV1 {
    kernels: Vec<String>,
    checksums: [f64; 2],
}

/// Sums of squares of the prior covariances and of the trend's basis at the first rows, which other code would change.
fn checksums(problem: &Problem) -> [f64; 2] {
    problem.on_graph(false, |gp| {
        let rows = gp.inputs().slice(..gp.inputs().nrows().min(16), ..);
        let basis = problem
            .trend
            .under_prior(rows)
            .map_or_else(|| problem.trend.basis(rows), |(.., h)| h);
        [gp.prior_covariance(rows, rows), basis]
            .map(|matrix| matrix.square().sum().value().min(f64::MAX))
    })
}

#[derive(Serialize, Deserialize)]
struct PriorV1 {
    mean: Vec<f64>,
    covariance: Vec<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum NoiseV1 {
    None,
    Fixed,
    Estimate,
    PerRow,
}

#[derive(Serialize, Deserialize)]
struct ParameterV1 {
    name: String,
    value: f64,
    bounds: [f64; 2],
    fixed: bool,
}

#[derive(Serialize, Deserialize)]
struct WarningV1 {
    kind: WarningKind,
    message: String,
}

#[derive(Serialize, Deserialize)]
struct DataV1 {
    inputs: Vec<String>,
    output: String,
    x: Vec<Vec<f64>>,
    y: Vec<f64>,
    noise: Option<Vec<f64>>,
}

fn to_rows(matrix: ndarray::ArrayView2<f64>) -> Vec<Vec<f64>> {
    matrix.outer_iter().map(|row| row.to_vec()).collect()
}

fn from_rows(rows: &[Vec<f64>], columns: usize) -> Result<Array2<f64>> {
    rows.iter()
        .try_for_each(|row| check_length("numbers in each row of a matrix", columns, row.len()))?;
    Ok(Array2::from_shape_fn((rows.len(), columns), |(i, j)| {
        rows[i][j]
    }))
}

impl Fit {
    /// The text of the model file: versioned JSON that holds the data, the model and the parameters.
    pub fn to_json(&self) -> String {
        let (problem, data) = (self.problem(), self.problem().data());
        let parameters = problem.parameters.iter();
        let kernels = problem.kernel().own_kernels();
        let has_own_code = !kernels.is_empty() || matches!(problem.trend(), Trend::Basis(_));
        let file = FileV1 {
            format: FORMAT.into(),
            version: VERSION,
            kernel: problem.kernel.expr(data, None).to_string(),
            trend: problem.trend().name().into(),
            trend_prior: (problem.trend.prior.as_ref()).map(|prior| PriorV1 {
                mean: prior.mean.to_vec(),
                covariance: to_rows(prior.covariance.view()),
            }),
            own_code: has_own_code.then(|| OwnCodeV1 {
                kernels,
                checksums: checksums(problem),
            }),
            noise: match problem.noise {
                Noise::None => NoiseV1::None,
                Noise::Fixed(_) => NoiseV1::Fixed,
                Noise::Estimate => NoiseV1::Estimate,
                Noise::PerRow => NoiseV1::PerRow,
            },
            jitter: problem.jitter,
            parameters: parameters
                .map(|p| ParameterV1 {
                    name: p.name.clone(),
                    value: p.value,
                    bounds: p.bounds.map(|b| b.min(f64::MAX)),
                    fixed: p.fixed,
                })
                .collect(),
            criterion: self.criterion.clone(),
            value: self.value,
            evaluations: self.evaluations,
            warnings: self
                .warnings
                .iter()
                .map(|w| WarningV1 {
                    kind: w.kind,
                    message: w.message.clone(),
                })
                .collect(),
            metadata: self.metadata.clone(),
            data: DataV1 {
                inputs: data.input_names().to_vec(),
                output: data.output_name().into(),
                x: to_rows(data.x()),
                y: data.y().to_vec(),
                noise: data.noise().map(|noise| noise.to_vec()),
            },
        };
        serde_json::to_string_pretty(&file).expect("every key is a string") + "\n"
    }

    /// Writes the model file atomically: if this fails, an existing file is as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = std::path::absolute(path)?;
        let open = |path: &Path| std::fs::File::create_new(path);
        let mut draft = tempfile::Builder::new().make_in(path.parent().unwrap_or(&path), open)?;
        draft.write_all(self.to_json().as_bytes())?;
        draft.as_file().sync_all()?;
        draft.persist(&path).map_err(|failure| failure.error)?;
        Ok(())
    }

    /// Reads a model file. One with your own kernel or basis needs a [`Loader`]; your own rule or criterion does not.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Loader::new().load(path)
    }
}

/// Reads model files, given the code that a file cannot hold.
///
/// ```
/// use krigrad_gp::{Data, Loader, Model, Trend, criterion::Ml, kernel, ndarray::array};
///
/// let trend = Trend::basis(|x| x.sin());
/// let data = Data::new(array![[0.1], [0.5], [0.9]], array![0.2, 0.9, 1.7])?;
/// let json = Model::new(kernel::matern52()).trend(trend.clone()).at(&data, Ml)?.to_json();
/// assert!(Loader::new().parse(&json).is_err());
/// assert!(Loader::new().basis(trend).parse(&json).is_ok());
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Loader {
    kernels: Vec<KernelExpr>,
    basis: Option<Trend>,
    max_rows: Option<usize>,
}

impl Loader {
    /// A loader that knows the built-in kernels and trends.
    pub fn new() -> Self {
        Self::default()
    }

    /// Supplies your own kernel, which the file refers to by its name.
    pub fn kernel(mut self, kernel: impl Into<KernelExpr>) -> Self {
        self.kernels.push(kernel.into());
        self
    }

    /// Supplies the trend that [`Trend::basis`] made.
    pub fn basis(self, trend: Trend) -> Self {
        Self {
            basis: Some(trend),
            ..self
        }
    }

    /// Refuses a file with more rows than this before factorising anything.
    pub fn max_rows(self, max_rows: usize) -> Self {
        Self {
            max_rows: Some(max_rows),
            ..self
        }
    }

    /// Reads a model file.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Fit> {
        self.parse(
            &String::from_utf8(std::fs::read(path)?)
                .map_err(|_| Error::BadFile("it is not UTF-8 text".into()))?,
        )
    }

    /// Reads the text of a model file.
    pub fn parse(&self, json: &str) -> Result<Fit> {
        let json = json.trim_start_matches('\u{feff}');
        let unreadable = |error: serde_json::Error| {
            let cut_short =
                error.is_eof() || (json.starts_with('{') && !json.trim_end().ends_with('}'));
            Error::BadFile(if cut_short {
                format!("it is truncated ({error})")
            } else {
                error.to_string()
            })
        };
        match serde_json::from_str(json).map_err(unreadable)? {
            Header { format, .. } if format != FORMAT => {
                Err(Error::BadFile(format!("its format is `{format}`")))
            }
            Header {
                version: VERSION, ..
            } => self.rebuild(serde_json::from_str(json).map_err(unreadable)?),
            Header { version: 0, .. } => Err(Error::BadFile("there is no format version 0".into())),
            Header { version, .. } => Err(Error::NewerFile(version)),
        }
    }

    fn rebuild(&self, file: FileV1) -> Result<Fit> {
        let rows = file.data.y.len();
        if let Some(limit) = self.max_rows.filter(|&limit| rows > limit) {
            return Err(Error::TooManyRows { rows, limit });
        }
        let posterior = self.posterior(&file).map_err(|error| match error {
            Error::BadFile(_) => error,
            other => Error::BadFile(other.to_string()),
        })?;
        let mut warnings: Vec<_> = file
            .warnings
            .into_iter()
            .map(|saved| Warning::new(saved.kind, saved.message))
            .collect();
        if posterior.problem().jitter != file.jitter {
            warnings.retain(|warning| warning.kind != WarningKind::Jitter);
            warnings.extend(posterior.problem().warnings().pop());
        }
        let FileV1 {
            criterion,
            value,
            evaluations,
            metadata,
            ..
        } = file;
        Ok(Fit {
            posterior,
            criterion,
            value,
            evaluations,
            trace: Vec::new(),
            warnings,
            metadata,
        })
    }

    fn posterior(&self, file: &FileV1) -> Result<Posterior> {
        let DataV1 {
            inputs,
            output,
            x,
            y,
            noise,
        } = &file.data;
        let mut data =
            Data::new(from_rows(x, inputs.len())?, y.clone().into())?.with_names(inputs, output)?;
        if let Some(noise) = noise {
            data = data.with_noise(noise.clone().into())?;
        }
        let own = file.own_code.as_ref().map_or(&[][..], |own| &own.kernels);
        let kernel = kernel::parse_saved(&file.kernel, own, &self.kernels)?;
        let no_basis = || {
            Error::BadFile(
                "it uses its author's own trend, which needs `Loader::basis`, in Rust".into(),
            )
        };
        let trend = match file.trend.as_str() {
            "basis" => self.basis.clone().ok_or_else(no_basis)?,
            name => name.parse()?,
        };
        let noise = match file.noise {
            NoiseV1::None => Noise::None,
            NoiseV1::Fixed => {
                Noise::Fixed(file.parameters.last().map_or(f64::NAN, |noise| noise.value))
            }
            NoiseV1::Estimate => Noise::Estimate,
            NoiseV1::PerRow => Noise::PerRow,
        };
        let mut model = Model::new(kernel).trend(trend).noise(noise);
        if let Some(PriorV1 { mean, covariance }) = &file.trend_prior {
            model = model.trend_prior(mean.clone().into(), from_rows(covariance, mean.len())?);
        }
        let mut problem = model.bind(&data)?;
        check_length(
            "parameters",
            problem.parameters.0.len(),
            file.parameters.len(),
        )?;
        for (parameter, saved) in problem.parameters.0.iter_mut().zip(&file.parameters) {
            if parameter.name != saved.name {
                return Err(Error::BadFile(format!(
                    "it has `{}` where its kernel has `{}`",
                    saved.name, parameter.name
                )));
            }
            parameter.give(saved.value)?;
            (parameter.bounds, parameter.fixed) = (saved.bounds, saved.fixed);
        }
        let agree = |own: &OwnCodeV1| {
            own.checksums
                .iter()
                .zip(checksums(&problem))
                .all(|(a, b)| (a - b).abs() <= 1e-9 * b)
        };
        if !file.own_code.as_ref().is_none_or(agree) {
            return Err(Error::BadFile(
                "the kernel or basis that was supplied is not the one that it was saved with"
                    .into(),
            ));
        }
        if file.jitter < 0.0 {
            return Err(Error::BadFile("its jitter is negative".into()));
        }
        problem.jitter = file.jitter;
        // Another processor or back end rounds differently, and may need a little more jitter.
        problem.posterior()
    }
}
