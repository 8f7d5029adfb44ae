//! Text tables as people save them, and what must be refused.

use super::{notes, outcome, read};
use crate::failure::Failure;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::io::Write;

const CLEAN: &str = "dé,y\n1.5,-2\n1250.25,0.125\n3,4\n";
const READING: &str = "dé=1.5,1250.25,3 y=-2,0.125,4";

#[test]
fn saved_in_any_way_a_table_reads_the_same() {
    for text in [
        CLEAN,
        "\u{feff}dé,y\r\n1.5,-2\r\n1250.25,0.125\r\n3,4",
        "dé,y\r1.5,-2\r1250.25,0.125\r3,4\r\x1a",
        "dé;y\n1,5;-2\n1.250,25;0,125\n3;4\n;\n;\n",
        "dé\ty\n1,5\t\u{2212}2\n1\u{a0}250,25\t1,25e-1\n3\t+4\n",
        "  dé      y\n  1.5    -2\n1,250.25 \t .125 \n\n3 4.\n",
        "dé|y\n1.5|-200%\n1'250.25|12.5%\n0.3D+01|400 %\n",
        "\"dé\" , \"y\"\n\"1,5\" , -2\n\"1250,25\",\"0,125\"\n3,4\n",
        "sep=;\ndé;y\n1.5;-2\n1250.25;0.125\n3;4\n",
        "Trial 7, second run\n\n# made on 2024-01-01, \"by hand\nRows:,3,of,3\ndé,y\n1.5,-2\n# pause\n1250.25,0.125\n3,4\n",
        "Title,,,\n,,,\n,dé,,y,\n,1.5,,-2,\n,1250.25,,0.125,\n,3,,4,\n",
        "dé,y\n[m],kg\n1.5,-2\n1250.25,0.125\n3,4\n",
        "Assay, 1998\n2\ndé\ny      grams a tonne\n1.5 -2\n1250.25 0.125\n3 4\n",
        "dé,y\n１．５,－２\n１２５０.２５,0.125\n３,4\n",
        "\"dé\" \"note\" \"y\"\n1.5 \"a \\\"b\\\" c\" -2\n1250.25 \"a\" 0.125\n3 \"C:\\\" 4\n",
        "dé,y\nsec,Celsius\n1.5,-2\n1250.25,0.125\n3,4\n",
        "# dé y\n1.5 -2\n1250.25 0.125\n3 4\n",
        ",dé,y\n0,1.5,-2\n5,1250.25,0.125\n2,3,4\n",
        "Unnamed: 0,dé,y\n0,1.5,-2\n1,1250.25,0.125\n2,3,4\n",
        "\"\",\"dé\",\"y\"\n\"1\",1.5,-2\n\"2\",1250.25,0.125\n\"3\",3,4\n",
        "\"dé\" \"y\"\n\"7\" 1.5 -2\n\"2\" 1250.25 0.125\n\"9\" 3 4\n",
        "dé\ty\n1\t1.5\t-2\n2\t1250.25\t0.125\n3\t3\t4\n",
        "site,dé,y,note\nNorth Bay,1.5,-2,\"two\nlines, \"\"quoted\"\"\"\n#2,1250.25,0.125,\nB 7,3,4,5\" pipe and more\n",
    ] {
        assert_eq!(outcome(text, ""), READING, "{text:?}");
    }
}

#[test]
fn encodings() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let marked = format!("\u{feff}{CLEAN}");
    let legacy = encoding_rs::WINDOWS_1252.encode(CLEAN).0.to_vec();
    let wide = [marked.as_str(), CLEAN]
        .map(|text| [utf16(text, u16::to_le_bytes), utf16(text, u16::to_be_bytes)]);
    for bytes in wide.into_iter().flatten().chain([legacy]) {
        assert_eq!(read(bytes, "").unwrap(), READING);
    }
}

#[test]
fn a_byte_order_mark_outranks_the_name_utf_16() {
    let marked = format!("\u{feff}{CLEAN}");
    let bytes: Vec<u8> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
    assert_eq!(outcome(bytes, "--encoding utf-16"), READING);
}

#[test]
fn gzip_is_unpacked_and_a_cut_one_is_refused() {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    packer.write_all(CLEAN.as_bytes()).unwrap();
    let bytes = packer.finish().unwrap();
    assert_eq!(outcome(&bytes, ""), READING);
    assert!(outcome(&bytes[..bytes.len() - 3], "").contains("cut short"));
}

#[test]
fn a_mark_in_the_first_cell_loses_no_row_and_no_name() {
    for (text, flags, want) in [
        ("site,y\n#a,1.5\n% b,2\nc,3\n", "", "y=1.5,2,3"),
        ("% water,y\n1.5,2\n3,4\n", "", "% water=1.5,3 y=2,4"),
        ("#runs,y\n1.5,2\n3,4\n", "--header", "#runs=1.5,3 y=2,4"),
        (
            "x,y\n1.5,2\n#7,8\n3,4\n5,6\n",
            "--missing #7",
            "x=1.5,NA,3,5 y=2,8,4,6",
        ),
    ] {
        assert_eq!(outcome(text, flags), want, "{text:?}");
    }
}

#[test]
fn what_is_passed_over_is_noted() {
    for (text, want, note) in [
        (
            "x,y\n#DIV/0!,2\n3,#VALUE!\n5,6\n",
            "x=NA,3,5 y=2,NA,6",
            "`#DIV/0!` at line 2",
        ),
        (
            "t,y\n1970-01-02,2\n1970-01-03,4\nTotal,6\n",
            "t=1,2 y=2,4",
            "line 4",
        ),
        ("x,y\n1,2\n# 7,8\n3,4\n", "x=1,3 y=2,4", "1 comment line"),
    ] {
        assert_eq!(outcome(text, ""), want);
        assert!(
            notes(text).to_lowercase().contains(&note.to_lowercase()),
            "{}",
            notes(text)
        );
    }
}

#[test]
fn other_tables() {
    for (text, flags, want) in [
        ("1,2\n3,4\n", "", "x1=1,3 x2=2,4"),
        ("Data\n1.5 2\n3 4\n", "", "x1=1.5,3 x2=2,4"),
        ("x\n1,5\n2,25\n", "", "x=1.5,2.25"),
        ("x\n1\n\"\"\n3\n", "", "x=1,NA,3"),
        ("\"x\"\n\"1\" 0.5\n\"2\" 0.7\n", "", "x=0.5,0.7"),
        (",0,1\n0,5.5,6\n1,7,8\n", "", "0=5.5,7 1=6,8"),
        (
            "x,y\nNA,\n,1\n2,#N/A\n-999.0,NaN\n",
            "--missing -999",
            "x=NA,NA,2,NA y=NA,1,NA,NA",
        ),
        (
            "t,y\n1970-02,1\n1970-01-02 12:00,2\n1970-01-01T06:00:00+06:00,3\n",
            "",
            "t=31,1.5,0 y=1,2,3",
        ),
        ("x;y\n1.234;0,5\n2.000;1\n", "", "x=1234,2000 y=0.5,1"),
        ("x\ty\n1,234\t0.5\n950\t1\n", "", "x=1234,950 y=0.5,1"),
        ("x;y\n1.234;1\n", "--decimal point", "x=1.234 y=1"),
        ("400,500\n1.5,2\n", "--header", "400=1.5 500=2"),
        ("a,b\n1.5,2,3\n2.5,4,5\n", "--row-names", "a=2,4 b=3,5"),
        ("a,b\n1.5,2,3\n", "--skip 1 --no-header", "x1=1.5 x2=2 x3=3"),
    ] {
        assert_eq!(outcome(text, flags), want, "{text:?}");
    }
}

#[test]
fn what_could_be_misread_is_refused_with_its_place_and_mend() {
    let wide = format!("{}\n", ["1"; 1001].join(","));
    for (text, wants) in [
        (
            "x,y\n1,2\n3,abc\n5,6\n",
            &["line 3, column 2", "`abc`", "--missing"][..],
        ),
        ("x,y\noops,2\n3,4\n5,6\n", &["line 2, column 1"]),
        ("x,y,z\n1 kg,2 m,3 s\n3,4,5\n5,6,7\n", &["line 2, column 1"]),
        ("x,y\n1,2\ninf,4\n", &["line 3, column 1", "finite"]),
        ("x,y\n1 kg,2\n3 kg,4\n", &["line 2, column 1", "--ignore"]),
        ("x,y\n1,2\n3\n5,6\n", &["line 3, column 2", "1 fields"]),
        (
            "x,y\n\"a\nb\",2\n3,4,5\n5,6\n",
            &["line 4, column 3", "--delimiter"],
        ),
        (
            "x,y\n1,2\n3,4\nx,y\n5,6\n",
            &["line 4, column 1", "repeated"],
        ),
        (
            "date,y\n1958-03,1.5,2\n1958-04,2.5,3\n",
            &["line 2, column 3", "3 fields", "2 names", "--row-names"],
        ),
        (
            "x;y\n1.234;2\n5.678;3\n",
            &["line 2, column 1", "--decimal point", "1234"],
        ),
        (
            "x\ty\n1,234\t2\n5,678\t3\n",
            &["line 2, column 1", "ambiguous"],
        ),
        (
            "x\ty\n0.5\t2\n1,234\t3\n",
            &["line 3, column 1", "ambiguous"],
        ),
        (
            "x;y\n0,5;2\n0,7;2\n1.5;3\n",
            &["line 4, column 1", "decimal mark"],
        ),
        ("1.5,oops\n2,3\n4,5\n", &["line 1, column 2", "--no-header"]),
        ("x,y\n1,\"2\n3,4\n", &["line 2, column 2", "quote"]),
        ("x,y\n1,12%\n2,29\n3,0\n", &["line 3, column 2", "% sign"]),
        (
            "x,y\n1,1,2\n2,2,3\n3,2,9\n",
            &["line 2, column 3", "decimal commas"],
        ),
        (
            "x\ty\n990\t1\n1.020\t2\n",
            &["line 3, column 1", "ambiguous"],
        ),
        ("x,x\n1,2\n", &["columns 1 and 2"]),
        ("x,y\n", &["no rows"]),
        ("\n\n", &["empty"]),
        (&wide, &["1001 columns", "1000"]),
    ] {
        let message = read(text, "").map_or_else(
            |failure| failure.to_string(),
            |reading| format!("read as {reading}"),
        );
        assert!(
            wants.iter().all(|want| message.contains(want)),
            "{text:?}: {message}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn no_table_panics(
        text in "(sep=|x|é|NA|0|1|2\\.5|1,234|2024-01-0|#|# |%|\"|\"\"|[-,;\t |]|\n|\n|\r){0,24}",
        bytes in prop::collection::vec(any::<u8>(), 0..12),
        flags in "(--header |--no-header )?(--row-names )?(--skip [12] )?(--delimiter (space|x))?",
    ) {
        for input in [text.as_bytes(), &bytes] {
            prop_assert!(matches!(read(input, &flags), Ok(_) | Err(Failure::Usage(_))));
        }
    }

    #[test]
    fn numbers_survive_every_convention(
        rows in prop::collection::vec((-3e3..3e3f64, 0..5000u32, 0..6usize), 2..6),
        (delimiter, mark) in prop::sample::select(vec![(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", "."), (" ", ",")]),
    ) {
        let cells: Vec<_> = rows.iter().map(|(x, y, digits)| (format!("{x:.digits$}"), y.to_string())).collect();
        let body: String = cells.iter().map(|(x, y)| format!("{}{delimiter}{y}\n", x.replace('.', mark))).collect();
        let (xs, ys): (Vec<_>, Vec<_>) = cells.into_iter().map(|(x, y)| (x.parse::<f64>().unwrap().to_string(), y)).unzip();
        match read(format!("x{delimiter}y\n{body}"), "") {
            Ok(reading) => prop_assert_eq!(reading, format!("x={} y={}", xs.join(","), ys.join(","))),
            Err(failure) => prop_assert!(failure.to_string().contains("ambiguous") && delimiter != ",", "{failure}"),
        }
    }
}

#[test]
fn sodium_is_a_name_in_geoeas() {
    assert_eq!(
        outcome("Soil\n2\nX\nNa\n1 2.5\n3 4.5\n", ""),
        "X=1,3 Na=2.5,4.5"
    );
}

#[test]
fn labels_that_start_like_numbers_are_text_if_they_repeat() {
    let with = |labels: [&str; 3]| {
        let rows = (0..9).map(|row| format!("{};{row}.5\n", labels[row % 3]));
        outcome(format!("g;y\n{}", rows.collect::<String>()), "")
    };
    for labels in [
        ["<1H OCEAN", "INLAND", "NEAR BAY"],
        ["(0, 10]", "(10, 20]", "20+"],
        ["1st", "2nd", "3rd"],
    ] {
        assert!(with(labels).starts_with("y="), "{}", with(labels));
    }
    assert!(with(["<0.1", "0.25", "0.75"]).contains("not a finite number"));
    assert!(outcome("g;y\n1 kg;1.5\n2 kg;2.5\n3 kg;3.5\n", "").contains("not a finite number"));
}
