//! What a model file records of its table, so that new rows are read in the same way.

use crate::table::{Kind, Order};
use clap::ValueEnum;
use krigrad_gp::Fit;
use std::collections::BTreeMap;

/// A JSON list of names.
const DATE_INPUTS: &str = "date_inputs";
/// A JSON object that gives `dmy`, `mdy` or `ymd` for the names that needed one.
const DATE_ORDERS: &str = "date_orders";
const HEADERLESS: &str = "headerless";

/// `kinds` are those of the fit's inputs.
pub fn record(fit: &mut Fit, kinds: &[Kind], has_header: bool) {
    let mut dates = Vec::new();
    let mut orders = BTreeMap::new();
    for (name, kind) in fit.problem().data().input_names().iter().zip(kinds) {
        if let Kind::Dates(order) = kind {
            dates.push(name.clone());
            if let Some(order) = order.and_then(|order| order.to_possible_value()) {
                orders.insert(name.clone(), order.get_name().to_owned());
            }
        }
    }
    let metadata = fit.metadata_mut();
    if !dates.is_empty() {
        metadata.insert(DATE_INPUTS.into(), serde_json::json!(dates).to_string());
    }
    if !orders.is_empty() {
        metadata.insert(DATE_ORDERS.into(), serde_json::json!(orders).to_string());
    }
    if !has_header {
        metadata.insert(HEADERLESS.into(), "true".into());
    }
}

pub fn was_headerless(fit: &Fit) -> bool {
    fit.metadata().contains_key(HEADERLESS)
}

fn json(fit: &Fit, key: &str) -> Option<serde_json::Value> {
    serde_json::from_str(fit.metadata().get(key)?).ok()
}

pub fn held_dates(fit: &Fit, input: &str) -> bool {
    let names = json(fit, DATE_INPUTS).unwrap_or_default();
    names
        .as_array()
        .is_some_and(|names| names.iter().any(|name| name == input))
}

pub fn date_order(fit: &Fit, input: &str) -> Option<Order> {
    Order::from_str(json(fit, DATE_ORDERS)?.get(input)?.as_str()?, false).ok()
}
