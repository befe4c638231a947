//! Writes a network in each format, following the formats' own descriptions. The reading benchmark uses these too.

use std::io::{Cursor, Write};
use std::sync::Arc;

use parquet::data_type::{ByteArray, ByteArrayType};
use parquet::file::writer::SerializedFileWriter;

/// Nodes by name, and arcs by index with a weight.
pub struct Drawn {
    pub names: Vec<String>,
    pub arcs: Vec<(usize, usize, f32)>,
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zip(files: &[(String, String)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in files {
        archive
            .start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('"', "&quot;")
}

pub fn xlsx(sheets: &[(&str, Vec<Vec<String>>)]) -> Vec<u8> {
    const OFFICE: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let related = |id, kind: &str, target: &str| {
        format!(r#"<Relationship Id="r{id}" Type="{OFFICE}/{kind}" Target="{target}"/>"#)
    };
    let cell = |text: &String| format!(r#"<c t="inlineStr"><is><t>{}</t></is></c>"#, escaped(text));
    let (mut files, mut listed, mut targets) = (Vec::new(), String::new(), String::new());
    for (id, (name, rows)) in sheets.iter().enumerate() {
        let rows: String = rows
            .iter()
            .map(|row| format!("<row>{}</row>", row.iter().map(cell).collect::<String>()))
            .collect();
        files.push((
            format!("xl/worksheets/{id}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
        listed += &format!(r#"<sheet name="{name}" sheetId="{id}" r:id="r{id}"/>"#);
        targets += &related(id, "worksheet", &format!("worksheets/{id}.xml"));
    }
    let all = |relationships: String| format!("<Relationships>{relationships}</Relationships>");
    files.extend([
        ("[Content_Types].xml".into(), "<Types/>".into()),
        (
            "_rels/.rels".into(),
            all(related(0, "officeDocument", "xl/workbook.xml")),
        ),
        (
            "xl/workbook.xml".into(),
            format!(r#"<workbook xmlns:r="{OFFICE}"><sheets>{listed}</sheets></workbook>"#),
        ),
        ("xl/_rels/workbook.xml.rels".into(), all(targets)),
    ]);
    zip(&files)
}

impl Drawn {
    /// The extensions that [`Drawn::write`] takes.
    pub const FORMATS: [&str; 14] = [
        "csv", "tsv", "csv.gz", "matrix", "xlsx", "parquet", "mtx", "graphml", "gexf", "gml",
        "net", "dl", "sif", "ncol",
    ];

    pub fn write(&self, format: &str) -> Vec<u8> {
        let Self { names, arcs } = self;
        let (size, quoted) = (names.len(), |node: usize| {
            format!("\"{}\"", names[node].replace('"', "\"\""))
        });
        let nodes = |line: &dyn Fn(usize) -> String| (0..size).map(line).collect::<String>();
        let links = |line: &dyn Fn(usize, usize, f32) -> String| {
            arcs.iter()
                .map(|&(p, q, w)| line(p, q, w))
                .collect::<String>()
        };
        let (markup, numbered) = (
            |node: usize| escaped(&names[node]),
            |p, q, w| format!("{} {} {w}\n", p + 1, q + 1),
        );
        let parts = match format {
            "csv.gz" => return gzip(&self.write("csv")),
            "xlsx" => return xlsx(&[("Sheet1", self.rows())]),
            "parquet" => return self.parquet(),
            "csv" => {
                vec!["source,target,weight\n".into(), links(&|p, q, w| format!("{},{},{w}\n", quoted(p), quoted(q)))]
            }
            "tsv" => {
                vec!["From\tTo\tValue\r\n".into(), links(&|p, q, w| format!("{}\t{}\t{w}\r\n", quoted(p), quoted(q)))]
            }
            "matrix" => {
                let mut cells = vec![vec![0.0; size]; size];
                arcs.iter().for_each(|&(p, q, w)| cells[p][q] = w);
                let row = |p: usize| quoted(p) + &nodes(&|q| format!(";{}", cells[p][q]).replace('.', ",")) + "\n";
                vec![nodes(&|q| format!(";{}", quoted(q))), "\n".into(), nodes(&row)]
            }
            "mtx" => vec![
                format!("%%MatrixMarket matrix coordinate real general\n{size} {size} {}\n", arcs.len()),
                links(&numbered),
            ],
            "graphml" => vec![
                r#"<graphml><key id="w" for="edge" attr.name="weight"/><graph edgedefault="directed">"#.into(),
                nodes(&|p| format!(r#"<node id="{}"/>"#, markup(p))),
                links(&|p, q, w| {
                    format!(r#"<edge source="{}" target="{}"><data key="w">{w}</data></edge>"#, markup(p), markup(q))
                }),
                "</graph></graphml>".into(),
            ],
            "gexf" => vec![
                r#"<gexf><graph defaultedgetype="directed"><nodes>"#.into(),
                nodes(&|p| format!(r#"<node id="{p}" label="{}"/>"#, markup(p))),
                "</nodes><edges>".into(),
                links(&|p, q, w| format!(r#"<edge source="{p}" target="{q}" weight="{w}"/>"#)),
                "</edges></graph></gexf>".into(),
            ],
            "gml" => vec![
                "graph [ directed 1\n".into(),
                nodes(&|p| format!("node [ id {p} label \"{}\" ]\n", markup(p))),
                links(&|p, q, w| format!("edge [ source {p} target {q} weight {w} ]\n")),
                "]".into(),
            ],
            "net" => vec![
                format!("*Vertices {size}\n"),
                nodes(&|p| format!("{} \"{}\"\n", p + 1, markup(p))),
                "*Arcs\n".into(),
                links(&numbered),
            ],
            "dl" => vec![
                format!("dl n={size} format=edgelist1\nlabels:\n"),
                nodes(&|p| format!("\"{}\"\n", names[p])),
                "data:\n".into(),
                links(&numbered),
            ],
            "sif" => vec![links(&|p, q, _| format!("{}\tpp\t{}\n", names[p], names[q]))],
            "ncol" => vec![links(&|p, q, w| format!("{} {} {w}\n", names[p], names[q]))],
            _ => panic!("{format} is not among the formats"),
        };
        parts.concat().into_bytes()
    }

    fn rows(&self) -> Vec<Vec<String>> {
        let row = |&(p, q, w): &(usize, usize, f32)| {
            vec![self.names[p].clone(), self.names[q].clone(), w.to_string()]
        };
        [["source", "target", "weight"].map(str::to_owned).to_vec()]
            .into_iter()
            .chain(self.arcs.iter().map(row))
            .collect()
    }

    fn parquet(&self) -> Vec<u8> {
        let schema = "message m { required binary source (UTF8); required binary target (UTF8); required binary weight (UTF8); }";
        let schema = Arc::new(parquet::schema::parser::parse_message_type(schema).unwrap());
        let mut file = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap();
        let (mut group, rows) = (file.next_row_group().unwrap(), self.rows());
        for at in 0..3 {
            let mut column = group.next_column().unwrap().unwrap();
            let cells: Vec<ByteArray> = rows[1..]
                .iter()
                .map(|row| row[at].as_str().into())
                .collect();
            column
                .typed::<ByteArrayType>()
                .write_batch(&cells, None, None)
                .unwrap();
            column.close().unwrap();
        }
        group.close().unwrap();
        file.into_inner().unwrap()
    }
}
