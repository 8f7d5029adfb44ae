//! Workbooks. `table.xls` was written by xlwt, and `table.ods` by odfpy.

use super::{outcome, read};
use rust_xlsxwriter::{Chart, ChartType, Formula, Workbook};
use std::io::{Cursor, Write};

#[test]
fn xlsx_with_an_empty_sheet_a_title_and_dates() {
    use rust_xlsxwriter::{ExcelDateTime, Format};
    let mut workbook = Workbook::new();
    workbook.add_worksheet();
    let sheet = workbook
        .add_worksheet()
        .write(0, 0, "Title")
        .unwrap()
        .write_row(2, 1, ["when", "y", "z"])
        .unwrap();
    let day = ExcelDateTime::from_ymd(1970, 1, 11).unwrap();
    sheet
        .write_with_format(3, 1, &day, &Format::new().set_num_format("dd/mm/yy"))
        .unwrap()
        .write(3, 2, 1.234)
        .unwrap();
    sheet
        .write(3, 3, "0,5")
        .unwrap()
        .write(4, 1, "1970-01-02")
        .unwrap()
        .write(4, 2, 0.1 + 0.2)
        .unwrap();
    let bytes = workbook.save_to_buffer().unwrap();
    assert_eq!(
        read(&bytes, "").unwrap(),
        "when=10,1 y=1.234,0.30000000000000004 z=0.5,NA"
    );
    assert!(
        read(&bytes, "--sheet nope")
            .unwrap_err()
            .to_string()
            .contains("`Sheet2`")
    );
    assert!(
        (4..bytes.len())
            .step_by(97)
            .all(|end| read(&bytes[..end], "").is_err())
    );
}

#[test]
fn xls_and_ods() {
    let xls = include_bytes!("../../../tests/data/workbooks/table.xls");
    let ods = include_bytes!("../../../tests/data/workbooks/table.ods");
    for bytes in [&xls[..], ods] {
        assert_eq!(outcome(bytes, ""), "when=10,1 y=1.234,-2 z=0.5,7");
    }
}

/// A workbook whose column `x` is 1.5 and 2.5, and whose column `y` is 0.5 and then `last`.
fn ending_with(mut workbook: Workbook, last: impl rust_xlsxwriter::IntoExcelData) -> Vec<u8> {
    let sheet = workbook.add_worksheet().set_name("Data").unwrap();
    sheet.write_row(0, 0, ["x", "y"]).unwrap();
    sheet.write_column(1, 0, [1.5, 2.5]).unwrap();
    sheet.write(1, 1, 0.5).unwrap();
    sheet.write(2, 1, last).unwrap();
    workbook.save_to_buffer().unwrap()
}

#[test]
fn a_chart_sheet_is_passed_over() {
    let mut chart = Chart::new(ChartType::Line);
    chart.add_series().set_values("Data!$A$2:$A$3");
    let mut workbook = Workbook::new();
    workbook
        .add_chartsheet()
        .insert_chart(0, 0, &chart)
        .unwrap();
    assert_eq!(outcome(ending_with(workbook, 4), ""), "x=1.5,2.5 y=0.5,4");
}

#[test]
fn a_formula_needs_its_result() {
    let formula = Formula::new("=2*A3");
    let message = outcome(ending_with(Workbook::new(), formula.clone()), "");
    assert!(
        message.contains("line 3, column 2") && message.contains("never calculated"),
        "{message}"
    );
    assert_eq!(
        outcome(ending_with(Workbook::new(), formula.set_result("5")), ""),
        "x=1.5,2.5 y=0.5,5"
    );
}

#[test]
fn stored_numbers_prove_no_decimal_mark() {
    let bytes = ending_with(Workbook::new(), "1,234");
    assert!(outcome(&bytes, "").contains("ambiguous"));
    assert_eq!(outcome(&bytes, "--decimal comma"), "x=1.5,2.5 y=0.5,1.234");
}

fn archive(name: &str, content: &str) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    writer
        .start_file(name, zip::write::SimpleFileOptions::default())
        .unwrap();
    writer.write_all(content.as_bytes()).unwrap();
    writer.finish().unwrap().into_inner()
}

#[test]
fn a_small_workbook_that_would_be_huge_is_refused_before_it_is_loaded() {
    let repeated = r#"<table:table><table:table-row table:number-rows-repeated="1000000">
        <table:table-cell office:value="1" table:number-columns-repeated="900"/>"#;
    let long_cell = format!("<t>{}</t>", "a".repeat(2 << 20));
    for bytes in [
        archive("content.xml", repeated),
        archive("xl/sharedStrings.xml", &long_cell),
    ] {
        assert!(
            outcome(&bytes, "").contains("limit"),
            "{}",
            outcome(&bytes, "")
        );
    }
}

#[test]
fn dates_before_1900_are_negative_counts_of_days() {
    let style = rust_xlsxwriter::Format::new().set_num_format("yyyy-mm-dd");
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, ["t", "y"]).unwrap();
    sheet.write_column(1, 1, [1.5, 2.5]).unwrap();
    sheet.write_with_format(1, 0, -3650.5, &style).unwrap();
    sheet.write_with_format(2, 0, 25_570, &style).unwrap();
    // 1970 begins on day 25,569.
    assert_eq!(
        outcome(workbook.save_to_buffer().unwrap(), ""),
        "t=-29219.5,1 y=1.5,2.5"
    );
}

#[test]
fn blanks_before_a_last_cell_count_towards_an_ods_files_size() {
    let row = r#"<table:table-row><table:table-cell table:number-columns-repeated="16000"/><table:table-cell/></table:table-row>"#;
    let bytes = archive("content.xml", &format!("<table:table>{}", row.repeat(3000)));
    assert!(outcome(bytes, "").contains("limit"));
}

fn record(kind: u16, words: &[u16]) -> Vec<u8> {
    let head = [kind, 2 * words.len() as u16];
    head.iter()
        .chain(words)
        .flat_map(|word| word.to_le_bytes())
        .collect()
}

/// An xls file with these shared `strings`, whose `sheets` all have the same `cells`.
fn xls(strings: &[u8], sheets: usize, cells: &[u8]) -> Vec<u8> {
    let begin = |kind: u16| record(0x809, &[0x600, kind, 0, 0, 0, 0, 0, 0]);
    let globals = |at: usize| {
        let position = record(0x85, &[at as u16, (at >> 16) as u16, 0, 1, u16::from(b's')]);
        [
            begin(5),
            strings.into(),
            position.repeat(sheets),
            record(10, &[]),
        ]
        .concat()
    };
    let stream = [
        globals(globals(0).len()),
        begin(16),
        cells.into(),
        record(10, &[]),
    ]
    .concat();
    let mut file = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
    file.create_stream("Workbook")
        .unwrap()
        .write_all(&stream)
        .unwrap();
    file.into_inner().into_inner()
}

#[test]
fn a_small_xls_file_that_would_be_huge_is_refused_before_it_is_loaded() {
    let run = |row: u16, count: u16| {
        record(
            0xBD,
            &[&[row, 0], &[0, 6, 0].repeat(count.into())[..], &[count - 1]].concat(),
        )
    };
    let wide = xls(&[], 1, &[run(0, 2), run(65_535, 1300)].concat());
    assert!(outcome(wide, "").contains("limit"));

    let long_string = record(
        0xFC,
        &[&[1, 0, 1, 0, 60_000], &[0x6100; 30_001][..]].concat(),
    );
    let cells: Vec<u8> = (0..30_000)
        .flat_map(|row| record(0xFD, &[row, 0, 0, 0, 0]))
        .collect();
    assert!(outcome(xls(&long_string, 1, &cells), "").contains("limit"));

    assert!(outcome(xls(&[], 1000, &run(0, 5000)), "").contains("overlap"));
}
