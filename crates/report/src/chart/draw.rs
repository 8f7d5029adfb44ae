//! Draws charts with plotters. Lengths are in pixels of the finished picture until they are multiplied by `ZOOM`.

use super::scale::Scale;
use super::{Chart, Field, INK, Mark, Series};
use plotters::coord::Shift;
use plotters::coord::ranged1d::ValueFormatter;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// plotters rounds to whole pixels, so a chart is drawn this many times too large and shown smaller.
const ZOOM: i32 = 4;
const WIDTH: i32 = 480;
const HEIGHT: i32 = 360;
const LEGEND_LINE: i32 = 15;
/// About how many letters fit along an axis.
const LEVEL_LETTERS: usize = 56;
const COLOUR_BAR_STEPS: i32 = 64;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Plot<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Scale, Scale>>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// A zoomed length for the plotters calls that take it unsigned.
fn zoomed(pixels: f64) -> u32 {
    (pixels * f64::from(ZOOM)) as u32
}

fn font(size: i32) -> TextStyle<'static> {
    ("sans-serif", size * ZOOM).into_font().color(&INK.0)
}

/// For a label to the right of a point.
fn side_label() -> TextStyle<'static> {
    font(14).pos(Pos::new(HPos::Left, VPos::Center))
}

fn shortened(text: &str, most: usize) -> String {
    if text.chars().count() <= most {
        text.into()
    } else {
        text.chars().take(most - 1).chain(['…']).collect()
    }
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
    let position = 3.999 * share.clamp(0.0, 1.0);
    let below = STOPS[position as usize];
    let above = STOPS[position as usize + 1];
    let channel = |c: usize| (below[c] + position.fract() * (above[c] - below[c])) as u8;
    RGBColor(channel(0), channel(1), channel(2))
}

pub(super) fn svg(charts: &[Chart], columns: usize) -> String {
    let rows = charts.len().div_ceil(columns);
    let width = WIDTH * columns as i32;
    let height = HEIGHT * rows as i32;
    let size = (zoomed(width.into()), zoomed(height.into()));
    let mut svg = String::new();
    let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
    panels(root, charts, (rows, columns)).expect("a string can be written to");
    let attributes = |zoom: i32| format!("width=\"{}\" height=\"{}\"", width * zoom, height * zoom);
    svg.replacen(&attributes(ZOOM), &attributes(1), 1)
}

fn panels(root: Area, charts: &[Chart], shape: (usize, usize)) -> Drawn {
    root.fill(&WHITE)?;
    for (chart, area) in charts.iter().zip(root.split_evenly(shape)) {
        panel(chart, &area)?;
    }
    root.present()
}

fn panel(chart: &Chart, area: &Area) -> Drawn {
    area.draw_text(
        &shortened(&chart.title, 60),
        &font(17),
        (14 * ZOOM, 8 * ZOOM),
    )?;
    let top = 34 + LEGEND_LINE * legend(chart, area)?;
    let mut plot = axes(chart, area, top)?;
    if let Some(field) = &chart.field {
        let scale = Scale::spanning(&field.values, 0.0, false, None);
        heat_map(field, &scale, &mut plot)?;
        colour_bar(&scale, area, top)?;
    }
    for one in &chart.series {
        series(chart, one, &mut plot)?;
    }
    Ok(())
}

/// The scale of axis 0 or 1.
fn scale(chart: &Chart, axis: usize) -> Scale {
    if axis == 0 && !chart.levels.is_empty() {
        let letters = (LEVEL_LETTERS / chart.levels.len()).max(3);
        return Scale::of_levels(
            chart
                .levels
                .iter()
                .map(|level| shortened(level, letters))
                .collect(),
        );
    }
    let points = chart.series.iter().flat_map(|series| &series.points);
    let mut values: Vec<f64> = points.map(|&(x, y)| [x, y][axis]).collect();
    if axis == 1 {
        values.extend(&chart.reach);
    }
    let mut margin = 0.03;
    if let Some(field) = &chart.field {
        values.extend([&field.xs, &field.ys][axis]);
        margin = 0.0;
    }
    Scale::spanning(&values, margin, chart.log[axis], chart.labels[axis])
}

fn axes<'a, 'b>(chart: &Chart, area: &'a Area<'b>, top: i32) -> Drawn<Plot<'a, 'b>> {
    let y = scale(chart, 1);
    let widest_tick = y
        .ticks()
        .iter()
        .map(|tick| y.format_ext(tick).len() as i32)
        .max()
        .unwrap_or(0);
    let right = if chart.field.is_some() { 84 } else { 26 };
    let mut plot = ChartBuilder::on(area)
        .margin(6 * ZOOM)
        .margin_top(top * ZOOM)
        .margin_right(right * ZOOM)
        .x_label_area_size(40 * ZOOM)
        .y_label_area_size((30 + 7 * widest_tick) * ZOOM)
        .build_cartesian_2d(scale(chart, 0), y)?;
    plot.configure_mesh()
        .x_desc(shortened(&chart.axes[0], 60))
        .y_desc(shortened(&chart.axes[1], 40))
        .label_style(font(14))
        .axis_desc_style(font(15))
        .bold_line_style(BLACK.mix(0.07).stroke_width(zoomed(1.0)))
        .axis_style(INK.0.stroke_width(zoomed(1.0)))
        .set_all_tick_mark_size(4 * ZOOM)
        .draw()?;
    Ok(plot)
}

fn heat_map(field: &Field, scale: &Scale, plot: &mut Plot) -> Drawn {
    let dx = field.xs[1] - field.xs[0];
    let dy = field.ys[1] - field.ys[0];
    let nodes = field
        .ys
        .iter()
        .flat_map(|&y| field.xs.iter().map(move |&x| (x, y)));
    let cell = |((x, y), &value): ((f64, f64), &f64)| {
        // Each cell runs under its neighbours, which leaves no seams.
        let corners = [(x - dx / 2.0, y - dy / 2.0), (x + dx, y + dy)];
        Rectangle::new(corners, heat(scale.share(value)).filled())
    };
    plot.draw_series(nodes.zip(&field.values).map(cell))?;
    Ok(())
}

fn colour_bar(scale: &Scale, area: &Area, top: i32) -> Drawn {
    let left = (WIDTH - 74) * ZOOM;
    let bottom = (HEIGHT - 46) * ZOOM;
    let top = top * ZOOM;
    for k in 0..COLOUR_BAR_STEPS {
        let from = bottom + (top - bottom) * k / COLOUR_BAR_STEPS;
        let colour = heat(f64::from(k) / f64::from(COLOUR_BAR_STEPS - 1));
        area.draw(&Rectangle::new(
            [(left, from), (left + 12 * ZOOM, top)],
            colour.filled(),
        ))?;
    }
    for tick in scale.ticks() {
        let place = (left + 16 * ZOOM, scale.map(&tick, (bottom, top)));
        area.draw_text(&scale.format_ext(&tick), &side_label(), place)?;
    }
    Ok(())
}

fn series(chart: &Chart, series: &Series, plot: &mut Plot) -> Drawn {
    let colour = series.colour.0;
    let points = series.points.iter().copied();
    let faint = |opacity| colour.mix(opacity).stroke_width(zoomed(1.0));
    match series.mark {
        Mark::Dots => {
            let crowded = points.len() > 150;
            let radius = zoomed(if crowded { 2.0 } else { 2.75 });
            // Ink would be lost on a map's dark colours.
            let style = if chart.field.is_some() && colour == INK.0 {
                WHITE.stroke_width(zoomed(1.0))
            } else {
                colour.mix(if crowded { 0.5 } else { 0.9 }).filled()
            };
            plot.draw_series(points.map(|point| Circle::new(point, radius, style)))?
        }
        Mark::Line => {
            plot.draw_series(LineSeries::new(points, colour.stroke_width(zoomed(1.75))))?
        }
        Mark::Dashes => {
            let stroke = colour.stroke_width(zoomed(1.25));
            plot.draw_series(DashedLineSeries::new(points, 5 * ZOOM, 4 * ZOOM, stroke))?
        }
        Mark::Segments => {
            let pairs = series.points.chunks(2);
            plot.draw_series(pairs.map(|pair| PathElement::new(pair, faint(0.3))))?
        }
        Mark::Thread => plot.draw_series(LineSeries::new(points, faint(0.45)))?,
        Mark::Area => plot.draw_series([Polygon::new(
            series.points.clone(),
            colour.mix(0.25).filled(),
        )])?,
    };
    Ok(())
}

/// Draws the legend under the title, where it hides no data. Returns its number of lines.
fn legend(chart: &Chart, area: &Area) -> Drawn<i32> {
    let mut left = WIDTH;
    let mut lines = 0;
    for series in chart
        .series
        .iter()
        .filter(|series| !series.label.is_empty())
    {
        let label = shortened(&series.label, 40);
        let width = 36 + 6 * label.chars().count() as i32;
        if left + width > WIDTH {
            left = 14;
            lines += 1;
        }
        let x = left * ZOOM;
        let y = (21 + LEGEND_LINE * lines) * ZOOM;
        swatch(series, area, x, y)?;
        area.draw_text(&label, &side_label(), (x + 22 * ZOOM, y))?;
        left += width;
    }
    Ok(lines)
}

/// A sample of a series' mark, to the right of (x, y).
fn swatch(series: &Series, area: &Area, x: i32, y: i32) -> Drawn {
    let colour = series.colour.0;
    let bar = |from: i32, to: i32, thickness: i32, opacity: f64| {
        let half = thickness * ZOOM / 2;
        let corners = [(x + from * ZOOM, y - half), (x + to * ZOOM, y + half)];
        area.draw(&Rectangle::new(corners, colour.mix(opacity).filled()))
    };
    match series.mark {
        Mark::Dots => area.draw(&Circle::new((x + 9 * ZOOM, y), 3 * ZOOM, colour.filled())),
        Mark::Line => bar(0, 18, 2, 1.0),
        Mark::Dashes => {
            bar(0, 7, 1, 1.0)?;
            bar(11, 18, 1, 1.0)
        }
        Mark::Segments | Mark::Thread => bar(0, 18, 1, 0.4),
        Mark::Area => bar(0, 18, 10, 0.25),
    }
}
