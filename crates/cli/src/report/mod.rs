//! The HTML report: one page with no script and no outside resource.

mod chart;
mod function;
mod held_out;

use crate::summary::Summary;
use chart::Chart;
use krigrad_gp::{Posterior, Result};

const STYLE: &str = "\
body{font:15px/1.5 system-ui,sans-serif;color:#222;background:#fff;max-width:1240px;margin:2em auto;padding:0 1em}\
h1{font-size:1.5em;overflow-wrap:anywhere}h2{font-size:1.15em;margin:1.4em 0 .3em;border-bottom:1px solid #ddd}\
p{margin:.3em 0 .8em;color:#555;max-width:60em}table{border-collapse:collapse}\
td{padding:.1em 1.2em .1em 0;vertical-align:top;overflow-wrap:break-word;font-variant-numeric:tabular-nums}\
td:first-child{color:#555}td.short{white-space:nowrap}svg:only-child{grid-column:1/-1;max-width:820px}.charts,.tables{display:grid;gap:.5em 1.5em}\
.charts{grid-template-columns:repeat(auto-fill,minmax(min(340px,100%),1fr))}.charts.few{grid-template-columns:repeat(auto-fill,minmax(min(500px,100%),1fr))}\
.tables{grid-template-columns:repeat(auto-fit,minmax(min(480px,100%),1fr))}svg{width:100%;height:auto}\
.warnings{background:#fff6e5;border-left:4px solid #e69f00;padding:.6em 1em .6em 2em}\
.bar{width:min(420px,35vw)}.bar div{height:.9em;margin-top:.3em;background:#0072b2}";

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

fn section(heading: &str, explanation: &str, charts: Vec<Chart>) -> String {
    let class = if charts.len() < 3 {
        "charts few"
    } else {
        "charts"
    };
    let figures: String = charts
        .into_iter()
        .map(|chart| Chart::svg(&[chart], 1))
        .collect();
    format!(
        "<h2>{heading}</h2>\n<p>{}</p>\n<div class=\"{class}\">{figures}</div>\n",
        escape(explanation)
    )
}

pub fn page(summary: &Summary, posterior: &Posterior) -> Result<String> {
    let title = escape(&format!(
        "Gaussian process for {}",
        posterior.problem().data().output_name()
    ));
    let table = |(heading, rows): (&str, Vec<Vec<String>>)| {
        let cells = |row: &Vec<String>| {
            row.iter()
                .map(|cell| {
                    format!(
                        "<td{}>{}</td>",
                        if cell.len() < 16 {
                            " class=\"short\""
                        } else {
                            ""
                        },
                        escape(cell)
                    )
                })
                .collect::<String>()
        };
        let rows: String = rows
            .iter()
            .map(|row| format!("<tr>{}</tr>\n", cells(row)))
            .collect();
        format!("<section><h2>{heading}</h2><table>\n{rows}</table></section>\n")
    };
    let tables: String = summary.tables().into_iter().map(table).collect();
    let warnings: String = summary
        .warnings
        .iter()
        .map(|warning| format!("<li>{}</li>", escape(warning)))
        .collect();
    let warnings = if warnings.is_empty() {
        warnings
    } else {
        format!("<h2>Warnings</h2><ul class=\"warnings\">{warnings}</ul>\n")
    };
    let held_out = summary
        .loo
        .as_ref()
        .map(|diagnostics| held_out::section(posterior, diagnostics))
        .transpose()?;
    let (held_out, function) = (
        held_out.unwrap_or_default(),
        function::section(posterior, &summary.dataset.date_inputs)?,
    );
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n<title>{title}</title>\n\
         <style>{STYLE}</style></head><body>\n<h1>{title}</h1>\n<div class=\"tables\">{tables}</div>\n\
         {warnings}{held_out}{function}</body></html>\n"
    ))
}

/// The least and the greatest.
fn extremes<'a>(values: impl IntoIterator<Item = &'a f64>) -> [f64; 2] {
    values
        .into_iter()
        .fold([f64::MAX, f64::MIN], |[low, high], &value| {
            [low.min(value), high.max(value)]
        })
}
