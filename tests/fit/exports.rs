//! One group a line, Parquet tables, and files whose names promise a format.

use std::fs::{self, File};
use std::path::Path;

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;

use crate::{Desk, number, table};

/// The names of the columns, and the rows.
fn read_parquet(path: &Path) -> (Vec<String>, Vec<Vec<Field>>) {
    let reader = SerializedFileReader::new(File::open(path).unwrap()).unwrap();
    let columns = reader.metadata().file_metadata().schema_descr().columns();
    let names = columns
        .iter()
        .map(|column| column.name().to_owned())
        .collect();

    let rows = reader.get_row_iter(None).unwrap();
    let fields = |row: parquet::record::Row| {
        row.into_columns()
            .into_iter()
            .map(|(_, field)| field)
            .collect()
    };
    (names, rows.map(|row| fields(row.unwrap())).collect())
}

/// Exports a fit, and compares each table with its CSV file. Returns the tables' names.
fn assert_same_tables(desk: &Desk, fit: &str) -> Vec<String> {
    const TEXT: &str = "node group relation time prior criterion attribute covariate level";
    desk.run(&format!("export {fit} --format parquet -o {fit}-tables"));

    let mut names = Vec::new();
    for entry in fs::read_dir(desk.path(fit)).unwrap() {
        let file = entry.unwrap().file_name().into_string().unwrap();
        let Some(name) = file.strip_suffix(".csv") else {
            continue;
        };
        let expected = table(&desk.read(&format!("{fit}/{file}")));
        let (header, rows) = read_parquet(&desk.path(&format!("{fit}-tables/{name}.parquet")));
        assert_eq!(
            (&header, rows.len()),
            (&expected[0], expected.len() - 1),
            "{fit}/{name}"
        );

        for (row, expected) in rows.iter().zip(&expected[1..]) {
            for ((field, cell), column) in row.iter().zip(expected).zip(&header) {
                let is_text = TEXT.split(' ').any(|text| text == column);
                let is_whole = name.starts_with("levels")
                    || ["members", "iteration", "k"].contains(&column.as_str());
                let expected = match cell.as_str() {
                    _ if is_text => Field::Str(cell.clone()),
                    "NA" => Field::Null,
                    _ if is_whole => Field::Long(cell.parse().unwrap()),
                    _ => Field::Double(number(cell)),
                };
                assert_eq!(*field, expected, "{fit}/{name}: {column}");
            }
        }
        names.push(name.to_owned());
    }
    names
}

#[test]
fn parquet_holds_every_table_with_its_types() {
    let desk = Desk::new();
    fs::copy("examples/davis.csv", desk.path("davis.csv")).unwrap();
    let links = desk.read("karate.csv");
    let layered = links
        .lines()
        .skip(1)
        .zip(0..)
        .map(|(link, row)| format!("{link},{}\n", row % 2));
    desk.write(
        "layers.csv",
        format!("source,target,layer\n{}", layered.collect::<String>()),
    );

    let mut seen = Vec::new();
    for (number, input) in [
        "karate.csv",
        "karate.csv --prior clubs.csv",
        "karate.csv -k 2 --nodes clubs.csv --covariates label",
        "karate.csv -k 2 --model mixture",
        "karate.csv -k 2 --model cosine --burn-in 50 --draws 200",
        "layers.csv -k 2 --relation layer",
        "layers.csv -k 2 --time layer",
        "davis.csv -k 2 --two-mode",
    ]
    .iter()
    .enumerate()
    {
        desk.run(&format!("fit {input} -o fit{number}"));
        seen.extend(assert_same_tables(&desk, &format!("fit{number}")));
    }
    for table in
        "levels selection moved effects attributes preferences intervals timeline shares-targets"
            .split(' ')
    {
        assert!(seen.iter().any(|name| name == table), "{table}");
    }

    desk.refuses(
        "export fit1 --format parquet -o fit0-tables",
        &["levels.parquet", "another folder"],
    );
    desk.refuses(
        "export fit1 --format parquet -o fit1/model.mmsb",
        &["model.mmsb", "another folder"],
    );
}

#[test]
fn a_parquet_file_keeps_names_and_has_distinct_columns() {
    let desk = Desk::new();
    desk.write(
        "links.csv",
        "source,target\n007,=1+1\n=1+1,\"a,\"\"b\"\n007,NA x\n",
    );
    desk.write("known.csv", "node,label\n007,node\n=1+1,node_\n");
    desk.run("fit links.csv --prior known.csv -o fit");
    desk.run("export fit -o one.parquet");

    let (header, rows) = read_parquet(&desk.path("one.parquet"));
    assert_eq!(header, ["node", "group", "node__", "node_"]);
    assert_eq!(rows.len(), 4);
    for name in ["007", "=1+1", "a,\"b", "NA x"] {
        assert!(
            rows.iter().any(|row| row[0] == Field::Str(name.into())),
            "{name}"
        );
    }
}

#[test]
fn each_line_has_the_members_of_its_group() {
    let desk = Desk::new();
    let hostile = ["=SUM(1)", "tab\there", "two\nlines", "#first", "say \"so\""];
    let rename = |node: &str| match hostile.get(node.parse::<usize>().unwrap() - 1) {
        Some(name) => format!("\"{}\"", name.replace('"', "\"\"")),
        None => node.to_owned(),
    };
    let links = table(&desk.read("karate.csv"));
    let rows = links[1..]
        .iter()
        .map(|row| format!("{},{}\n", rename(&row[0]), rename(&row[1])));
    desk.write(
        "links.csv",
        format!("source,target\n{}", rows.collect::<String>()),
    );

    for flag in ["", " --raw-names"] {
        desk.run(&format!("fit links.csv -k 2 -o fit{flag}"));
        let (text, said) = desk.run(&format!("export fit --format groups{flag}"));
        assert_eq!(said.contains("apostrophe"), flag.is_empty());
        assert_eq!(text.contains("'=SUM(1)"), flag.is_empty());

        let mut reader = csv::ReaderBuilder::new();
        reader.delimiter(b'\t').has_headers(false).flexible(true);
        let mut found = Vec::new();
        for (line, group) in reader.from_reader(text.as_bytes()).records().zip(1..) {
            found.extend(
                line.unwrap()
                    .iter()
                    .map(|node| [format!("{group}"), node.to_owned()]),
            );
        }
        let members = table(&desk.read("fit/members.csv"));
        assert_eq!(
            found,
            Vec::from_iter(members[1..].iter().map(|row| &row[..2]))
        );
    }

    desk.run("export fit -o groups.txt");
    let (scores, said) = desk.run("evaluate fit --labels groups.txt --label-rows groups --json");
    let scores: serde_json::Value = serde_json::from_str(&scores).unwrap();
    assert!(
        said.is_empty() && scores["overlapping_f1"].as_f64().unwrap() > 0.9,
        "{said}{scores}"
    );
}

#[test]
fn a_group_with_no_member_keeps_its_line() {
    let desk = Desk::new();
    desk.write("links.csv", "source,target\na,b\nb,c\nc,a\nx,y\n");
    desk.write(
        "known.csv",
        "node,label\nx,1st\ny,1st\na,2nd\nb,2nd\nc,2nd\n",
    );
    desk.run("fit links.csv --prior known.csv -o fit");

    let (text, said) = desk.run("export fit --format groups");
    assert!(said.contains("no line has the 2 nodes"), "{said}");
    let sizes: Vec<usize> = text
        .lines()
        .map(|line| line.split_terminator('\t').count())
        .collect();
    assert_eq!(sizes, [0, 3], "{text}");
}

#[test]
fn a_file_is_not_written_under_the_name_of_another_format() {
    let desk = Desk::new();
    desk.run("fit karate.csv -k 2 -o fit");
    desk.write("x.pdf", "kept");

    for name in ["x.pdf", "x.SVG", "x.png", "x.docx", "x.html.gz"] {
        desk.refuses(&format!("report fit -o {name}"), &[name, ".html", "SVG"]);
    }
    for format in ["graphml", "gexf", "groups", "parquet"] {
        desk.refuses(
            &format!("export fit --format {format} -o x.pdf"),
            &["x.pdf", "end the name"],
        );
    }
    assert_eq!(desk.read("x.pdf"), "kept");
    assert!(!desk.path("x.png").exists());

    for name in ["x.HTM", "page", "page.tmp"] {
        desk.run(&format!("report fit -o {name}"));
        assert_eq!(desk.read(name), desk.read("fit/report.html"));
    }
}
