//! A column of dates or of clock times, as days. The order of day and month is never guessed where it matters.

use super::cell::Cell;
use super::column::{Kind, Numbers};
use super::date::{CENTURY_PIVOT, Moment, Order, clock};
use super::{Table, quoted};
use crate::failure::Result;

/// Two-digit years from here to the pivot are read as far in the future, and may well be in the past.
const DOUBTFUL_YEARS_FROM: i16 = 35;

/// What the dates of a column say of their order.
#[derive(Default)]
struct Evidence {
    /// A row that can only be read with its day first, and one with its month first.
    day_first: Option<usize>,
    month_first: Option<usize>,
    /// A row that can only be read with its year first.
    year_first: Option<usize>,
    /// The first row that is one date with its day first and another with its month first.
    ambiguous: Option<usize>,
}

impl Evidence {
    fn proven(&self) -> Option<Order> {
        match (self.year_first, self.day_first, self.month_first) {
            (Some(_), ..) => Some(Order::Ymd),
            // Where both are proven, the later row is the faulty one.
            (_, Some(day), Some(month)) if month < day => Some(Order::Mdy),
            (_, Some(_), _) => Some(Order::Dmy),
            (_, _, Some(_)) => Some(Order::Mdy),
            _ => None,
        }
    }
}

impl Table {
    fn moments(&self, column: usize) -> impl Iterator<Item = (usize, Moment)> {
        self.filled(column)
            .filter_map(|(row, cell)| Some((row, Moment::parse(cell.text())?)))
    }

    /// `fitted` is the order in which a model's training data had this column.
    pub(super) fn dates(&self, column: usize, fitted: Option<Order>) -> Result<Numbers> {
        let settled = self.date_order(column, fitted)?;
        // With none, every order reads the column alike.
        let order = settled.unwrap_or(Order::Dmy);
        let mut numbers = Numbers::missing(column, Kind::Dates(settled), self.len());
        for (row, cell) in self.filled(column) {
            let Some(moment) = Moment::parse(cell.text()) else {
                return self.refuse_cell(
                    row,
                    column,
                    "is not a date like the others; write it as 2024-03-31",
                );
            };
            let Some(days) = moment.days(order) else {
                let fault = format!(
                    "is not a date in the order {}; mend it, or use --dates",
                    spell(order)
                );
                return self.refuse_cell(row, column, &fault);
            };
            numbers.set(row, days);
        }
        numbers
            .notes
            .extend(self.short_year_note(column, order, fitted));
        numbers.notes.extend(self.zone_note(column));
        numbers.notes.extend(self.clock_change_note(column, order));
        Ok(numbers)
    }

    /// The column as dates, if every cell is one in digits alone, as 20240331 is.
    pub(super) fn compact_dates(&self, column: usize) -> Option<Numbers> {
        let mut numbers = Numbers::missing(column, Kind::Dates(Some(Order::Ymd)), self.len());
        for (row, cell) in self.filled(column) {
            numbers.set(
                row,
                Moment::compact(&cell.whole_number()?.to_string())?.days(Order::Ymd)?,
            );
        }
        Some(numbers)
    }

    /// Whether plain `numbers` would all be such dates, and are varied enough for that to be no chance.
    pub fn may_hold_compact_dates(&self, numbers: &Numbers) -> bool {
        let is_round = |value: f64| value % 10.0 == 0.0;
        numbers.kind == Kind::Plain
            && !numbers.iter().flatten().all(is_round)
            && self.compact_dates(numbers.column).is_some()
    }

    /// From the flag, else the model, else the column's own cells, else the other columns.
    fn date_order(&self, column: usize, fitted: Option<Order>) -> Result<Option<Order>> {
        if !self.moments(column).any(|(_, moment)| moment.day.is_open()) {
            return Ok(None);
        }
        let evidence = self.evidence(column);
        if let Some(order) = self.options.dates.or(fitted).or(evidence.proven()) {
            return Ok(Some(order));
        }
        let Some(row) = evidence.ambiguous else {
            return Ok(None);
        };
        let elsewhere: Vec<Order> = (0..self.columns.len())
            .filter_map(|other| self.evidence(other).proven())
            .collect();
        match elsewhere[..] {
            [first, ref rest @ ..] if rest.iter().all(|&order| order == first) => Ok(Some(first)),
            _ => self.refuse_cell(
                row,
                column,
                "could have its day or its month first, and no day past the 12th says which; use \
                 --dates dmy or --dates mdy",
            ),
        }
    }

    fn evidence(&self, column: usize) -> Evidence {
        let mut evidence = Evidence::default();
        for (row, moment) in self
            .moments(column)
            .filter(|(_, moment)| moment.day.is_open())
        {
            let first_row = match (moment.day.date(Order::Dmy), moment.day.date(Order::Mdy)) {
                (Some(one), Some(other)) if one == other => continue,
                (Some(_), Some(_)) => &mut evidence.ambiguous,
                (Some(_), None) => &mut evidence.day_first,
                (None, Some(_)) => &mut evidence.month_first,
                (None, None) => &mut evidence.year_first,
            };
            first_row.get_or_insert(row);
        }
        evidence
    }

    /// A year of two digits leaves its century open, and between hyphens it may as well come first.
    fn short_year_note(
        &self,
        column: usize,
        order: Order,
        fitted: Option<Order>,
    ) -> Option<String> {
        let is_settled = self.options.dates.or(fitted).is_some() || order == Order::Ymd;
        let reads_year_first =
            |moment: &Moment| moment.day.is_open() && moment.day.date(Order::Ymd).is_some();
        let may_be_year_first = !is_settled
            && self
                .moments(column)
                .all(|(_, moment)| reads_year_first(&moment));
        let is_doubtful =
            |year: i16| may_be_year_first || (DOUBTFUL_YEARS_FROM..CENTURY_PIVOT).contains(&year);
        let mut moments = self.moments(column);
        let (row, moment) =
            moments.find(|(_, moment)| moment.day.short_year(order).is_some_and(is_doubtful))?;
        Some(format!(
            "{} at {} was read as {}. If that is wrong, write years with four digits{}.",
            quoted(self.cell(row, column)),
            self.place(row, column),
            moment.day.date(order)?,
            if may_be_year_first {
                ", or use --dates ymd"
            } else {
                ""
            }
        ))
    }

    fn zone_note(&self, column: usize) -> Option<String> {
        let (name, hours) = self
            .moments(column)
            .find_map(|(_, moment)| moment.zone.guess)?;
        Some(format!(
            "`{name}` in column `{}` names several time zones, and was taken as UTC{hours:+}.",
            self.columns[column].name
        ))
    }

    fn clock_change_note(&self, column: usize, order: Order) -> Option<String> {
        let mut changes = self
            .moments(column)
            .filter_map(|(row, moment)| Some((row, moment.clock_change(order)?)));
        let (row, change) = changes.next()?;
        Some(format!(
            "{} at {} {change}. A change of clocks affects {} row(s); an offset such as +01:00 in place of the zone settles them.",
            quoted(self.cell(row, column)),
            self.place(row, column),
            1 + changes.count()
        ))
    }

    pub(super) fn clock_times(&self, column: usize) -> Result<Numbers> {
        let has_seconds = |cell: Cell| cell.text().matches(':').count() == 2;
        let some_have_seconds = self.filled(column).any(|(_, cell)| has_seconds(cell));
        let mut numbers = Numbers::missing(column, Kind::Clock, self.len());
        for (row, cell) in self.filled(column) {
            let Some(days) = clock(cell.text()) else {
                return self.refuse_cell(
                    row,
                    column,
                    "is not a time like the others; write it as 13:45 or 13:45:30",
                );
            };
            // As race times run from 59:30 to 1:00:30.
            if some_have_seconds && !has_seconds(cell) && days > 1.0 {
                let fault = "could be hours and minutes, or minutes and seconds; write all three";
                return self.refuse_cell(row, column, fault);
            }
            numbers.set(row, days);
        }
        Ok(numbers)
    }
}

fn spell(order: Order) -> &'static str {
    match order {
        Order::Dmy => "day, month, year",
        Order::Mdy => "month, day, year",
        Order::Ymd => "year, month, day",
    }
}
