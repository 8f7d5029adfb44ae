//! Two-dimensional charts as SVG, on plotters. The examples include this file too, so it uses nothing else.

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::ops::Range;

/// plotters rounds to whole pixels, so a chart is drawn this many times too large and shown smaller.
const ZOOM: u32 = 4;
const SIZE: (u32, u32) = (480, 360);

/// A colour of the Okabe-Ito palette, which readers with any colour vision can tell apart.
#[derive(Clone, Copy)]
pub struct Colour(RGBColor);

/// The first colour.
pub const BLUE: Colour = Colour(RGBColor(0, 114, 178));
/// The second colour.
pub const ORANGE: Colour = Colour(RGBColor(213, 94, 0));
/// For guides and raw data.
pub const INK: Colour = Colour(RGBColor(40, 40, 40));

/// A colour that differs from those of the other five indices.
#[allow(dead_code, reason = "the examples use it")]
pub fn colour(index: usize) -> Colour {
    let more = [
        RGBColor(0, 158, 115),
        RGBColor(204, 121, 167),
        RGBColor(90, 90, 90),
        RGBColor(86, 180, 233),
    ];
    [BLUE, ORANGE]
        .into_iter()
        .chain(more.map(Colour))
        .cycle()
        .nth(index)
        .unwrap_or(INK)
}

/// The text of a tick, if it is not to be the number.
pub type TickLabels = Option<fn(f64) -> String>;

/// How a series of points is drawn.
#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    /// Dots.
    Dots,
    /// A line through them.
    Line,
    /// A dashed line through them.
    Dashes,
    /// A faint line from each even point to the next.
    Segments,
    /// A faint line through them.
    #[allow(dead_code, reason = "the examples use it")]
    Thread,
    /// The polygon that they outline.
    Area,
}

struct Series {
    mark: Mark,
    colour: Colour,
    label: String,
    points: Vec<(f64, f64)>,
}

/// An axis whose range and ticks are sound for any finite data, a constant included.
#[derive(Clone)]
struct Scale {
    low: f64,
    high: f64,
    log: bool,
    labels: TickLabels,
}

impl Scale {
    fn spanning(values: impl Iterator<Item = f64>, log: bool, margin: f64) -> Self {
        let values = values
            .map(|value| if log { value.log10() } else { value })
            .filter(|value| value.is_finite());
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| {
            (low.min(value), high.max(value))
        });
        let (low, high) = if low <= high { (low, high) } else { (0.0, 1.0) };
        let margin = if high - low > 1e-12 * high.abs() {
            margin * (high - low)
        } else {
            0.1 * high.abs().max(1e-9)
        };
        Self {
            low: low - margin,
            high: high + margin,
            log,
            labels: None,
        }
    }

    /// 1, 2 or 5 times a power of ten.
    fn step(&self) -> f64 {
        let rough = (self.high - self.low)
            / if self.labels.is_some() || self.high.abs() > 1e4 {
                4.5
            } else {
                7.0
            };
        let power = 10f64.powf(rough.log10().floor());
        [1.0, 2.0, 5.0]
            .into_iter()
            .map(|multiple| multiple * power)
            .find(|&step| step >= rough)
            .unwrap_or(10.0 * power)
    }

    fn ticks(&self) -> Vec<f64> {
        let step = if self.log {
            ((self.high - self.low) / 7.0).ceil()
        } else {
            self.step()
        };
        let all = (0..12).map(|k| ((self.low / step).floor() + f64::from(k)) * step);
        let within: &[f64] = if self.log && self.high - self.low < 2.5 {
            &[1.0, 2.0, 5.0]
        } else {
            &[1.0]
        };
        let all = all.flat_map(|tick| within.iter().map(move |multiple| tick + multiple.log10()));
        all.filter(|tick| (self.low..=self.high).contains(tick))
            .map(|tick| {
                if self.log {
                    10f64.powf(tick)
                } else {
                    tick + 0.0
                }
            })
            .collect()
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let share =
            (if self.log { value.log10() } else { *value } - self.low) / (self.high - self.low);
        first + (f64::from(last - first) * share.clamp(0.0, 1.0)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() {
            Vec::new()
        } else {
            self.ticks()
        }
    }

    fn range(&self) -> Range<f64> {
        if self.log {
            10f64.powf(self.low)..10f64.powf(self.high)
        } else {
            self.low..self.high
        }
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        let (size, step) = if self.log {
            (*value, *value)
        } else {
            (self.low.abs().max(self.high.abs()), self.step())
        };
        let decimals = |step: f64| (-(step * 1.001).log10().floor()).clamp(0.0, 15.0) as usize;
        match self.labels {
            Some(labels) => labels(*value),
            None if *value == 0.0 => "0".into(),
            None if (9e-4..1e6).contains(&size) => format!("{value:.*}", decimals(step)),
            None => format!(
                "{value:.*e}",
                decimals(step / 10f64.powf((value.abs() * 1.001).log10().floor()))
            ),
        }
    }
}

/// Values at the nodes of a regular grid, row after row from the bottom.
struct Field {
    xs: Vec<f64>,
    ys: Vec<f64>,
    values: Vec<f64>,
}

/// A titled chart with two labelled axes, and a legend if any series has a label.
#[derive(Default)]
#[must_use]
pub struct Chart {
    title: String,
    axes: [String; 2],
    log: [bool; 2],
    labels: [TickLabels; 2],
    series: Vec<Series>,
    field: Option<Field>,
}

fn shortened(text: &str, most: usize) -> String {
    if text.chars().count() <= most {
        text.into()
    } else {
        text.chars().take(most - 1).chain(['…']).collect()
    }
}

fn font(size: u32) -> TextStyle<'static> {
    ("sans-serif", size * ZOOM).into_font().color(&INK.0)
}

/// From dark blue through green to yellow, evenly in lightness.
fn heat(share: f64) -> RGBColor {
    const STOPS: [[f64; 3]; 5] = [
        [68., 1., 84.],
        [59., 82., 139.],
        [33., 145., 140.],
        [94., 201., 98.],
        [253., 231., 37.],
    ];
    let at = 3.999 * share.clamp(0.0, 1.0);
    let channel = |c: usize| {
        (STOPS[at as usize][c] + at.fract() * (STOPS[at as usize + 1][c] - STOPS[at as usize][c]))
            as u8
    };
    RGBColor(channel(0), channel(1), channel(2))
}

type Area<'a> = DrawingArea<SVGBackend<'a>, plotters::coord::Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

impl Chart {
    /// An empty chart.
    pub fn new(title: &str, x: &str, y: &str) -> Self {
        Self {
            title: title.into(),
            axes: [x.into(), y.into()],
            ..Self::default()
        }
    }

    /// Which of the two axes are logarithmic.
    #[allow(dead_code, reason = "the examples use it")]
    pub fn log(self, x: bool, y: bool) -> Self {
        Self {
            log: [x, y],
            ..self
        }
    }

    /// Other text for the ticks of the two axes, such as dates.
    pub fn tick_labels(self, labels: [TickLabels; 2]) -> Self {
        Self { labels, ..self }
    }

    /// Adds a series over those before it. An empty `label` keeps it out of the legend.
    pub fn add(
        mut self,
        mark: Mark,
        colour: Colour,
        label: &str,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        self.series.push(Series {
            mark,
            colour,
            label: label.into(),
            points: points.into_iter().collect(),
        });
        self
    }

    /// Adds the area between two curves.
    pub fn band(
        self,
        colour: Colour,
        label: &str,
        xs: &[f64],
        lower: &[f64],
        upper: &[f64],
    ) -> Self {
        let outline = xs.iter().zip(lower).chain(xs.iter().zip(upper).rev());
        self.add(Mark::Area, colour, label, outline.map(|(&x, &y)| (x, y)))
    }

    /// Colours the background by `values` on a regular grid, row after row from the bottom.
    pub fn map(self, xs: &[f64], ys: &[f64], values: &[f64]) -> Self {
        Self {
            field: Some(Field {
                xs: xs.into(),
                ys: ys.into(),
                values: values.into(),
            }),
            ..self
        }
    }

    /// Charts side by side, `columns` to a row, as one `<svg>` element. All text is escaped.
    pub fn svg(charts: &[Self], columns: usize) -> String {
        let (rows, mut svg) = (charts.len().div_ceil(columns), String::new());
        let (width, height) = (SIZE.0 * columns as u32, SIZE.1 * rows as u32);
        let root =
            SVGBackend::with_string(&mut svg, (width * ZOOM, height * ZOOM)).into_drawing_area();
        let panels = || {
            charts
                .iter()
                .zip(root.split_evenly((rows, columns)))
                .try_for_each(|(chart, area)| chart.draw(&area))
        };
        root.fill(&WHITE)
            .and_then(|()| panels())
            .and_then(|()| root.present())
            .expect("a string can be written to");
        drop(root);
        let zoomed = format!("width=\"{}\" height=\"{}\"", width * ZOOM, height * ZOOM);
        svg.replacen(
            &zoomed,
            &format!("width=\"{width}\" height=\"{height}\""),
            1,
        )
    }

    fn draw(&self, area: &Area) -> Drawn {
        let zoom = ZOOM as i32;
        area.draw_text(
            &shortened(&self.title, 60),
            &font(17),
            (14 * zoom, 8 * zoom),
        )?;
        let top = 34 + 15 * self.legend(area)?;
        let [x, y] = [0, 1].map(|axis| {
            let grid = self
                .field
                .iter()
                .flat_map(|field| [&field.xs, &field.ys][axis])
                .copied();
            let points = self
                .series
                .iter()
                .flat_map(|series| &series.points)
                .map(|&(x, y)| [x, y][axis]);
            let margin = if self.field.is_some() { 0.0 } else { 0.03 };
            Scale {
                labels: self.labels[axis],
                ..Scale::spanning(grid.chain(points), self.log[axis], margin)
            }
        });
        let widest = y
            .ticks()
            .iter()
            .map(|tick| y.format_ext(tick).len() as u32)
            .max()
            .unwrap_or(0);
        let mut builder = ChartBuilder::on(area);
        builder
            .margin(6 * ZOOM)
            .margin_top(top * ZOOM)
            .margin_right(if self.field.is_some() { 84 } else { 26 } * ZOOM);
        let mut plot = builder
            .x_label_area_size(40 * ZOOM)
            .y_label_area_size((30 + 7 * widest) * ZOOM)
            .build_cartesian_2d(x, y)?;
        let mut mesh = plot.configure_mesh();
        mesh.x_desc(shortened(&self.axes[0], 60))
            .y_desc(shortened(&self.axes[1], 40))
            .label_style(font(14))
            .axis_desc_style(font(15));
        mesh.bold_line_style(BLACK.mix(0.07).stroke_width(ZOOM))
            .axis_style(INK.0.stroke_width(ZOOM))
            .set_all_tick_mark_size(4 * ZOOM)
            .draw()?;

        if let Some(Field { xs, ys, values }) = &self.field {
            let scale = Scale::spanning(values.iter().copied(), false, 0.0);
            let share = |value: f64| (value - scale.low) / (scale.high - scale.low);
            // Each cell runs under its neighbours, which leaves no seams.
            let (dx, dy) = (xs[1] - xs[0], ys[1] - ys[0]);
            let corners = ys.iter().flat_map(|y| {
                xs.iter()
                    .map(move |x| [(x - dx / 2.0, y - dy / 2.0), (x + dx, y + dy)])
            });
            plot.draw_series(
                corners
                    .zip(values)
                    .map(|(corners, &value)| Rectangle::new(corners, heat(share(value)).filled())),
            )?;
            let (left, first, last) = (
                (SIZE.0 as i32 - 74) * zoom,
                (SIZE.1 as i32 - 46) * zoom,
                top as i32 * zoom,
            );
            for k in 0..64 {
                let from = first + (last - first) * k / 64;
                area.draw(&Rectangle::new(
                    [(left, from), (left + 12 * zoom, last)],
                    heat(f64::from(k) / 63.0).filled(),
                ))?;
            }
            for tick in scale.ticks() {
                let (style, height) = (
                    font(14).pos(Pos::new(HPos::Left, VPos::Center)),
                    scale.map(&tick, (first, last)),
                );
                area.draw_text(&scale.format_ext(&tick), &style, (left + 16 * zoom, height))?;
            }
        }
        for Series {
            mark,
            colour: Colour(colour),
            points,
            ..
        } in &self.series
        {
            let (all, stroke) = (points.iter().copied(), colour.stroke_width(7 * ZOOM / 4));
            let (radius, opacity) = if points.len() > 150 {
                (2 * ZOOM, 0.5)
            } else {
                (11 * ZOOM / 4, 0.9)
            };
            let dot = if self.field.is_some() {
                WHITE.stroke_width(ZOOM)
            } else {
                colour.mix(opacity).filled()
            };
            let faint = colour.mix(0.3).stroke_width(ZOOM);
            match mark {
                Mark::Dots => plot.draw_series(all.map(|point| Circle::new(point, radius, dot)))?,
                Mark::Line => plot.draw_series(LineSeries::new(all, stroke))?,
                Mark::Dashes => plot.draw_series(DashedLineSeries::new(
                    all,
                    5 * ZOOM,
                    4 * ZOOM,
                    colour.stroke_width(5 * ZOOM / 4),
                ))?,
                Mark::Segments => {
                    plot.draw_series(points.chunks(2).map(|pair| PathElement::new(pair, faint)))?
                }
                Mark::Thread => {
                    plot.draw_series(LineSeries::new(all, colour.mix(0.45).stroke_width(ZOOM)))?
                }
                Mark::Area => {
                    plot.draw_series([Polygon::new(points.clone(), colour.mix(0.25).filled())])?
                }
            };
        }
        Ok(())
    }

    /// Draws the legend under the title, where it hides no data. Returns its number of lines.
    fn legend(&self, area: &Area) -> Result<u32, DrawingAreaErrorKind<std::io::Error>> {
        let (zoom, mut left, mut lines) = (ZOOM as i32, SIZE.0 as i32, 0);
        for Series {
            mark,
            colour: Colour(colour),
            label,
            ..
        } in self.series.iter().filter(|series| !series.label.is_empty())
        {
            let width = 36 + 6 * label.chars().count() as i32;
            if left + width > SIZE.0 as i32 {
                (left, lines) = (14, lines + 1);
            }
            let (x, y) = (left * zoom, (21 + 15 * lines) * zoom);
            let bar = |from: i32, to: i32, half: i32, opacity| {
                area.draw(&Rectangle::new(
                    [(x + from * zoom, y - half), (x + to * zoom, y + half)],
                    colour.mix(opacity).filled(),
                ))
            };
            match mark {
                Mark::Dots => {
                    area.draw(&Circle::new((x + 9 * zoom, y), 3 * ZOOM, colour.filled()))?
                }
                Mark::Line => bar(0, 18, zoom, 1.0)?,
                Mark::Dashes => {
                    bar(0, 7, zoom / 2, 1.0).and_then(|()| bar(11, 18, zoom / 2, 1.0))?
                }
                Mark::Segments | Mark::Thread => bar(0, 18, zoom / 2, 0.4)?,
                Mark::Area => bar(0, 18, 5 * zoom, 0.25)?,
            }
            area.draw_text(
                label,
                &font(14).pos(Pos::new(HPos::Left, VPos::Center)),
                (x + 22 * zoom, y),
            )?;
            left += width;
        }
        Ok(lines as u32)
    }
}
