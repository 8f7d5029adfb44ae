//! The subcommands and their flags. The doc comments are the help text.

use crate::table::ReadOptions;
use clap::builder::RangedU64ValueParser;
use clap::{Args, Parser, Subcommand};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  krigrad auto runs.csv --out model.json --report report.html
  krigrad fit runs.csv --criterion crps --out model.json --report report.html
  krigrad predict model.json new.csv > predictions.csv
  krigrad suggest model.json --goal maximize --count 4
  krigrad compare runs.csv --kernel matern32 --kernel gaussian

Exit status: 0 on success, 2 for a mistake in a file, a flag or a formula, 1 otherwise.";

const FIT_EXAMPLES: &str = "\
Examples:
  krigrad fit runs.csv --target yield --criterion crps --calibrate
  krigrad fit runs.xlsx --kernel 'matern(nu=1.5) + linear' --fix nu --noise none
  krigrad fit runs.csv --score 'abs(y - mu) / sd + ln(sd)' --groups site
  krigrad fit runs.csv --categorical wood --transform log --kernel 'matern52(warp=true)' --robust
  krigrad fit cases.csv --family negative-binomial --exposure population";

const AUTO_EXAMPLES: &str = "\
Examples:
  krigrad auto runs.csv --target yield --out model.json --report report.html
  krigrad auto wells.csv --lonlat lon,lat --groups field";

const EVAL_EXAMPLES: &str = "\
Example:
  krigrad eval runs.csv --kernel 'matern52(variance=2, lengthscale=0.3)' --noise 0.01 --criterion nlpd --json";

const COMPARE_EXAMPLES: &str = "\
Example:
  krigrad compare runs.csv --kernel matern32 --kernel gaussian --criterion reml --criterion crps";

const DESIGN_EXAMPLES: &str = "\
Example:
  krigrad design --count 20 --range heat=20:80 --range dose=0.01:10:log --range days=1:14:1 --range wood=oak,ash";

const SUGGEST_EXAMPLES: &str = "\
Examples:
  krigrad suggest model.json --goal maximize --count 4 --range heat=20:80
  krigrad suggest model.json --goal threshold=30 --candidates sites.csv --count 10";

const COMPLETIONS_EXAMPLES: &str = "\
Examples:
  source <(krigrad completions bash)
  krigrad completions fish > ~/.config/fish/completions/krigrad.fish";

/// Fit Gaussian processes to tables, by likelihood or by any cross-validated scoring rule.
#[derive(Parser)]
#[command(name = "krigrad", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// The number of threads [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = count(1, 1024), help_heading = "Limits")]
    pub threads: Option<usize>,
    /// Refuse an exact model, or its joint draw, with more rows than this; memory grows with its square [default: 20000,
    /// beyond which a model uses neighbours]
    #[arg(long, global = true, value_name = "N", help_heading = "Limits")]
    pub max_rows: Option<usize>,
}

fn count(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least..=most)
}

#[derive(Subcommand)]
pub enum Command {
    /// Choose a model for a table, and average its best few
    #[command(after_help = AUTO_EXAMPLES)]
    Auto(AutoArgs),
    /// Estimate a model's parameters, and show how well it predicts
    #[command(after_help = FIT_EXAMPLES)]
    Fit(FitArgs),
    /// Give a criterion's value and gradient at the given parameters, without optimising
    #[command(after_help = EVAL_EXAMPLES)]
    Eval(EvalArgs),
    /// Write the mean, standard deviation and interval at each row of a table, as CSV
    #[command(
        after_help = "Example:\n  krigrad predict model.json new.csv --level 0.9 --out predictions.csv"
    )]
    Predict(PredictArgs),
    /// Write joint draws of the function at the rows of a table, as CSV
    #[command(after_help = "Example:\n  krigrad sample model.json new.csv --draws 100 --seed 1")]
    Sample(SampleArgs),
    /// Write a table of first runs that fill the ranges of the inputs, as CSV
    #[command(after_help = DESIGN_EXAMPLES)]
    Design(DesignArgs),
    /// Write the points at which to measure next, as CSV
    #[command(after_help = SUGGEST_EXAMPLES)]
    Suggest(SuggestArgs),
    /// Rank kernels and criteria on rows that the fits did not see
    #[command(after_help = COMPARE_EXAMPLES)]
    Compare(CompareArgs),
    /// Write the script with which a shell completes subcommands and flags
    #[command(after_help = COMPLETIONS_EXAMPLES)]
    Completions {
        /// The shell that is to read it
        shell: clap_complete::Shell,
    },
}

/// The table, and the roles of its columns.
#[derive(Args)]
pub struct DataArgs {
    /// The table: text with any usual separator, plain or gzipped, or an xlsx, xls or ods workbook; `-` reads standard input
    pub data: PathBuf,
    /// The output column, by name or number [default: the last]
    #[arg(long, value_name = "NAME")]
    pub target: Option<String>,
    /// The input columns [default: every numeric column with no other role]
    #[arg(long, value_name = "A,B")]
    pub inputs: Vec<String>,
    /// Columns that are not inputs
    #[arg(long, value_name = "A,B", conflicts_with = "inputs")]
    pub ignore: Vec<String>,
    /// Inputs without order, of text or codes
    #[arg(long, value_name = "A,B")]
    pub categorical: Vec<String>,
    /// A longitude and a latitude in degrees, which get one length scale, in km
    #[arg(long, value_name = "LON,LAT")]
    pub lonlat: Option<String>,
    /// Use the rows that lack an input, and let the model predict such rows [default: they are left out]
    #[arg(long)]
    pub keep_missing: bool,
    /// Cross-validate with one fold for each value of this column
    #[arg(long, value_name = "NAME")]
    pub groups: Option<String>,
    /// A column with each row's known noise variance
    #[arg(long, value_name = "NAME")]
    pub noise_column: Option<String>,
    #[command(flatten)]
    pub family: FamilyArgs,
    /// Condition each row on M others, such as 30, so that time and memory grow only linearly with the rows
    #[arg(long, value_name = "M", value_parser = count(1, 1000))]
    pub neighbors: Option<usize>,
    /// With neighbours, let far rows inform too, through G inducing points [default: a fit chooses, and `eval` has none]
    #[arg(long, value_name = "G", value_parser = count(0, 5000))]
    pub inducing: Option<usize>,
}

/// The distribution of the output.
#[derive(Args)]
pub struct FamilyArgs {
    /// The distribution of the output: normal; bernoulli for two classes; binomial, with --trials; poisson or
    /// negative-binomial for counts [default: normal]
    #[arg(long, value_name = "NAME")]
    pub family: Option<String>,
    /// Your own family: the log density of y, as a formula in y and the latent function f
    #[arg(
        long,
        value_name = "FORMULA",
        allow_hyphen_values = true,
        conflicts_with = "family"
    )]
    pub log_density: Option<String>,
    /// A parameter of --score's or --log-density's own, which is fitted too
    #[arg(long, value_name = "NAME=START:LOW:HIGH")]
    pub parameter: Vec<String>,
    /// The column with each row's number of trials, for the binomial family
    #[arg(long, value_name = "NAME", conflicts_with_all = ["exposure", "censored"])]
    pub trials: Option<String>,
    /// A column that multiplies the mean of each count, such as a population or a length of time
    #[arg(long, value_name = "NAME", conflicts_with = "censored")]
    pub exposure: Option<String>,
    /// A column of left, right or no: the true value is at most, at least, or exactly the output
    #[arg(long, value_name = "NAME")]
    pub censored: Option<String>,
}

impl FamilyArgs {
    /// Whether --family has this name.
    pub fn is(&self, name: &str) -> bool {
        self.family
            .as_ref()
            .is_some_and(|given| given.eq_ignore_ascii_case(name))
    }

    /// Whether the outputs are normal and exact.
    pub fn is_plain(&self) -> bool {
        (self.family.is_none() || self.is("normal"))
            && self.log_density.is_none()
            && self.censored.is_none()
    }
}

/// How a rule is cross-validated, apart from its groups.
#[derive(Args, Default)]
pub struct ScoringArgs {
    /// Cross-validate on K random folds [default: leave-one-out]
    #[arg(long, value_name = "K", conflicts_with = "groups")]
    pub folds: Option<usize>,
    /// A held-out row also hides the rows within this distance, in the inputs' own units
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    pub buffer: Option<f64>,
    /// Weight each row's score by this column
    #[arg(long, value_name = "NAME")]
    pub weights: Option<String>,
}

#[derive(Args)]
pub struct ModelArgs {
    #[command(flatten)]
    pub table: DataArgs,
    /// matern12, matern32, matern52, matern, gaussian, powexp, rq, periodic, linear or constant, joined by + and *, with
    /// optional arguments: 'matern52(variance=2, lengthscale=[0.3, 0.5])', warp=true, rotate=true, additive=true
    /// [default: matern52]
    #[arg(long, value_name = "SPEC")]
    pub kernel: Vec<String>,
    /// ml, reml, gcv, two-step, or a rule to cross-validate: crps, nlpd, mse, scrps, dss, hyvarinen, quadratic,
    /// spherical, interval(ALPHA), quantile(LEVEL), twcrps(above=T), or a sum such as 'crps + 0.1*nlpd'; or
    /// joint-nlpd, which scores each fold as a whole [default: reml, or with a family ml]
    #[arg(long, value_name = "NAME")]
    pub criterion: Vec<String>,
    /// Your own rule, in place of --criterion: a formula in y, mu, var, sd and logp, where lower is better
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    pub score: Vec<String>,
    #[command(flatten)]
    pub scoring: ScoringArgs,
    /// zero, constant, linear or quadratic
    #[arg(long, value_name = "NAME", default_value = "constant")]
    pub trend: String,
    /// estimate, varying, none, or a variance that is held fixed [default: estimate; with a family none, and with
    /// --noise-column none more]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    pub noise: Option<String>,
    /// Model the output on another scale: none, log, sqrt, or boxcox, whose lambda is fitted
    #[arg(long, value_name = "NAME", default_value = "none")]
    pub transform: String,
    /// Give the rows that the others contradict a noise of their own, and list them; not in `eval`
    #[arg(long)]
    pub robust: bool,
    /// Give parameters values, which a fit starts from
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,
    /// Parameters that keep their given value
    #[arg(long, value_name = "A,B")]
    pub fix: Vec<String>,
    /// Keep a parameter within these bounds, in place of those that the data suggest
    #[arg(long, value_name = "NAME=LOW:HIGH")]
    pub bound: Vec<String>,
    /// The seed of random folds, restarts and --errors
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct SearchArgs {
    /// Afterwards, scale variance and noise so that the held-out errors have their predicted size
    #[arg(long)]
    pub calibrate: bool,
    /// Afterwards, give predictions the skew and the tails of the held-out errors, and any floor or ceiling of the output
    #[arg(long)]
    pub fit_tails: bool,
    /// Random starts, in addition to those that the data suggest
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = count(0, 10_000))]
    pub restarts: usize,
    /// A search ends when three iterations gain less than this
    #[arg(
        long,
        value_name = "X",
        default_value = "1e-7",
        allow_negative_numbers = true
    )]
    pub tolerance: f64,
}

#[derive(Args)]
pub struct AutoArgs {
    #[command(flatten)]
    pub table: DataArgs,
    /// Save the model, for predict and sample
    #[arg(long, value_name = "MODEL")]
    pub out: Option<PathBuf>,
    /// Write a self-contained page with pictures of the fit
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    /// Write each row with its held-out mean, sd and standardised error z, as CSV
    #[arg(long, value_name = "FILE")]
    pub held_out: Option<PathBuf>,
    /// The seed of the rows that candidates are compared on, in a long table
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub read: ReadOptions,
}

#[derive(Args)]
pub struct FitArgs {
    #[command(flatten)]
    pub model: ModelArgs,
    #[command(flatten)]
    pub search: SearchArgs,
    /// Save the model, for predict and sample
    #[arg(long, value_name = "MODEL")]
    pub out: Option<PathBuf>,
    /// Write a self-contained page with pictures of the fit
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    /// Give standard errors and 95% intervals for the parameters, and the trend's coefficients
    #[arg(long)]
    pub errors: bool,
    /// Write each row with its held-out mean, sd and standardised error z, as CSV
    #[arg(long, value_name = "FILE")]
    pub held_out: Option<PathBuf>,
    #[command(flatten)]
    pub read: ReadOptions,
}

#[derive(Args)]
pub struct EvalArgs {
    #[command(flatten)]
    pub model: ModelArgs,
    /// Evaluate this many times, and report the shortest time
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = count(1, 1_000_000))]
    pub repeat: usize,
    /// Give the second derivatives too
    #[arg(long)]
    pub hessian: bool,
    /// Save the model, for predict and sample
    #[arg(long, value_name = "MODEL")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub read: ReadOptions,
}

#[derive(Args)]
pub struct CompareArgs {
    #[command(flatten)]
    pub model: ModelArgs,
    #[command(flatten)]
    pub search: SearchArgs,
    /// Enter `krigrad auto` too, which chooses anew without each outer fold
    #[arg(long)]
    pub auto: bool,
    /// The number of folds that are held out from the fits; with --groups, no group is split
    #[arg(long, value_name = "K", default_value_t = 5, value_parser = count(2, 1000))]
    pub outer_folds: usize,
    #[command(flatten)]
    pub read: ReadOptions,
}

#[derive(Args)]
pub struct PointArgs {
    /// A model file that auto, fit or eval saved
    pub model: PathBuf,
    /// A table with the model's input columns; `-` reads standard input
    pub new: PathBuf,
    /// A column with each new row's known noise variance, for a model that was fitted with one
    #[arg(long, value_name = "NAME")]
    pub noise_column: Option<String>,
    /// Predict from the M nearest rows [default: all, or for a model with neighbours four times its own]
    #[arg(long, value_name = "M", value_parser = count(1, 1000))]
    pub neighbors: Option<usize>,
    /// Write here instead of to standard output
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
}

#[derive(Args)]
pub struct PredictArgs {
    #[command(flatten)]
    pub points: PointArgs,
    /// Predict the function itself: without the noise, or under a family on the latent scale
    #[arg(long, conflicts_with = "noise_column")]
    pub latent: bool,
    /// The probability of the interval
    #[arg(long, default_value_t = 0.95, allow_negative_numbers = true)]
    pub level: f64,
    /// Add a column for each of these probabilities: 0.1,0.5 gives q0.1 and the median, q0.5
    #[arg(
        long,
        value_name = "P,Q",
        value_delimiter = ',',
        allow_negative_numbers = true
    )]
    pub quantiles: Vec<String>,
    #[command(flatten)]
    pub read: ReadOptions,
}

#[derive(Args)]
pub struct SampleArgs {
    #[command(flatten)]
    pub points: PointArgs,
    /// The number of draws; each is a column
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = count(1, 1_000_000))]
    pub draws: usize,
    /// The seed of the draws
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,
    /// Draw new observations, with the noise or as a family's outcomes, instead of the function
    #[arg(long)]
    pub noisy: bool,
    #[command(flatten)]
    pub read: ReadOptions,
}

#[derive(Args)]
pub struct DesignArgs {
    /// The values of one input: NAME=LOW:HIGH, which :log or a :STEP may follow, or NAME=LEVEL,LEVEL
    #[arg(long, value_name = "NAME=LOW:HIGH", required = true)]
    pub range: Vec<String>,
    /// The number of runs [default: 10 for each input]
    #[arg(long, value_name = "N", value_parser = count(1, 1_000_000))]
    pub count: Option<usize>,
    /// The same seed gives the same design
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,
    /// Write here instead of to standard output
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
}

#[derive(Args)]
pub struct SuggestArgs {
    /// A model file that auto, fit or eval saved
    pub model: PathBuf,
    /// minimize or maximize the output; explore, to learn it everywhere; or threshold=T, to learn where it crosses T
    #[arg(long, value_name = "GOAL")]
    pub goal: String,
    /// The number of points, to be measured together
    #[arg(long, value_name = "Q", default_value_t = 1, value_parser = count(1, 10_000))]
    pub count: usize,
    /// The values of one input: NAME=LOW:HIGH, which :log or a :STEP may follow, or NAME=LEVEL,LEVEL [default: the data's]
    #[arg(long, value_name = "NAME=LOW:HIGH")]
    pub range: Vec<String>,
    /// Choose among the rows of this table, each at most once, and keep their columns
    #[arg(long, value_name = "FILE", conflicts_with = "range")]
    pub candidates: Option<PathBuf>,
    /// The same seed gives the same points
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,
    /// Write here instead of to standard output
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub read: ReadOptions,
}
