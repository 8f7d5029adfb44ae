//! What a model file records of its table, so that new rows are read in the same way.

use crate::table::{Kind, Order};
use clap::ValueEnum;
use krigrad_gp::Fit;
use std::collections::BTreeMap;

/// A JSON object that gives `dmy`, `mdy` or `ymd` for the names that needed one.
const DATE_ORDERS: &str = "date_orders";
const HEADERLESS: &str = "headerless";

/// `kinds` are those of the fit's inputs.
pub fn record(fit: &mut Fit, kinds: &[Kind], has_header: bool) {
    let mut orders = BTreeMap::new();
    for (name, kind) in fit.problem().data().input_names().iter().zip(kinds) {
        if let Kind::Dates(Some(order)) = kind
            && let Some(order) = order.to_possible_value()
        {
            orders.insert(name.clone(), order.get_name().to_owned());
        }
    }
    let metadata = fit.metadata_mut();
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

pub fn date_order(fit: &Fit, input: &str) -> Option<Order> {
    let orders: BTreeMap<String, String> =
        serde_json::from_str(fit.metadata().get(DATE_ORDERS)?).ok()?;
    Order::from_str(orders.get(input)?, false).ok()
}
