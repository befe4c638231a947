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

const OFFICE: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

pub fn xlsx(sheets: &[(&str, Vec<Vec<String>>)]) -> Vec<u8> {
    let relationship = |id, kind: &str, target: &str| {
        format!(r#"<Relationship Id="r{id}" Type="{OFFICE}/{kind}" Target="{target}"/>"#)
    };
    let relationships = |all: String| format!("<Relationships>{all}</Relationships>");

    let mut files = Vec::new();
    let mut listed = String::new();
    let mut targets = String::new();
    for (id, (name, rows)) in sheets.iter().enumerate() {
        files.push((format!("xl/worksheets/{id}.xml"), worksheet(rows)));
        listed += &format!(r#"<sheet name="{name}" sheetId="{id}" r:id="r{id}"/>"#);
        targets += &relationship(id, "worksheet", &format!("worksheets/{id}.xml"));
    }

    let root = relationship(0, "officeDocument", "xl/workbook.xml");
    let workbook = format!(r#"<workbook xmlns:r="{OFFICE}"><sheets>{listed}</sheets></workbook>"#);
    files.extend([
        ("[Content_Types].xml".into(), "<Types/>".into()),
        ("_rels/.rels".into(), relationships(root)),
        ("xl/workbook.xml".into(), workbook),
        ("xl/_rels/workbook.xml.rels".into(), relationships(targets)),
    ]);
    zip(&files)
}

fn worksheet(rows: &[Vec<String>]) -> String {
    let mut text = String::from("<worksheet><sheetData>");
    for row in rows {
        text += "<row>";
        for cell in row {
            text += &format!(r#"<c t="inlineStr"><is><t>{}</t></is></c>"#, escaped(cell));
        }
        text += "</row>";
    }
    text + "</sheetData></worksheet>"
}

impl Drawn {
    /// The extensions that [`Drawn::write`] takes.
    pub const FORMATS: [&str; 14] = [
        "csv", "tsv", "csv.gz", "matrix", "xlsx", "parquet", "mtx", "graphml", "gexf", "gml",
        "net", "dl", "sif", "ncol",
    ];

    pub fn write(&self, format: &str) -> Vec<u8> {
        let names = &self.names;
        let text = match format {
            "csv.gz" => return gzip(&self.write("csv")),
            "xlsx" => return xlsx(&[("Sheet1", self.rows())]),
            "parquet" => return self.parquet(),
            "csv" => self.delimited(["source", "target", "weight"], ",", "\n"),
            "tsv" => self.delimited(["From", "To", "Value"], "\t", "\r\n"),
            "matrix" => self.matrix(),
            "mtx" => self.matrix_market(),
            "graphml" => self.graphml(),
            "gexf" => self.gexf(),
            "gml" => self.gml(),
            "net" => self.pajek(),
            "dl" => self.dl(),
            "sif" => self.each_arc(|p, q, _| format!("{}\tpp\t{}\n", names[p], names[q])),
            "ncol" => self.each_arc(|p, q, w| format!("{} {} {w}\n", names[p], names[q])),
            _ => panic!("{format} is not among the formats"),
        };
        text.into_bytes()
    }

    fn each_node(&self, text: impl Fn(usize) -> String) -> String {
        (0..self.names.len()).map(text).collect()
    }

    fn each_arc(&self, text: impl Fn(usize, usize, f32) -> String) -> String {
        self.arcs.iter().map(|&(p, q, w)| text(p, q, w)).collect()
    }

    fn numbered_arcs(&self) -> String {
        self.each_arc(|p, q, w| format!("{} {} {w}\n", p + 1, q + 1))
    }

    fn quoted(&self, node: usize) -> String {
        format!("\"{}\"", self.names[node].replace('"', "\"\""))
    }

    fn markup(&self, node: usize) -> String {
        escaped(&self.names[node])
    }

    fn delimited(&self, header: [&str; 3], separator: &str, line_end: &str) -> String {
        let rows = self.each_arc(|p, q, w| {
            [self.quoted(p), self.quoted(q), w.to_string()].join(separator) + line_end
        });
        header.join(separator) + line_end + &rows
    }

    /// With semicolons and decimal commas.
    fn matrix(&self) -> String {
        let size = self.names.len();
        let mut cells = vec![vec![0.0; size]; size];
        for &(p, q, w) in &self.arcs {
            cells[p][q] = w;
        }

        let header = self.each_node(|q| format!(";{}", self.quoted(q)));
        let rows = self.each_node(|p| {
            let values = self.each_node(|q| format!(";{}", cells[p][q]));
            format!("{}{}\n", self.quoted(p), values.replace('.', ","))
        });
        format!("{header}\n{rows}")
    }

    fn matrix_market(&self) -> String {
        let size = self.names.len();
        let entries = self.arcs.len();
        let arcs = self.numbered_arcs();
        format!("%%MatrixMarket matrix coordinate real general\n{size} {size} {entries}\n{arcs}")
    }

    fn graphml(&self) -> String {
        let key = r#"<key id="w" for="edge" attr.name="weight"/>"#;
        let nodes = self.each_node(|p| format!(r#"<node id="{}"/>"#, self.markup(p)));
        let edges = self.each_arc(|p, q, w| {
            let [p, q] = [p, q].map(|node| self.markup(node));
            format!(r#"<edge source="{p}" target="{q}"><data key="w">{w}</data></edge>"#)
        });
        format!(r#"<graphml>{key}<graph edgedefault="directed">{nodes}{edges}</graph></graphml>"#)
    }

    fn gexf(&self) -> String {
        let nodes = self.each_node(|p| format!(r#"<node id="{p}" label="{}"/>"#, self.markup(p)));
        let edges =
            self.each_arc(|p, q, w| format!(r#"<edge source="{p}" target="{q}" weight="{w}"/>"#));
        let body = format!("<nodes>{nodes}</nodes><edges>{edges}</edges>");
        format!(r#"<gexf><graph defaultedgetype="directed">{body}</graph></gexf>"#)
    }

    fn gml(&self) -> String {
        let nodes = self.each_node(|p| format!("node [ id {p} label \"{}\" ]\n", self.markup(p)));
        let edges = self.each_arc(|p, q, w| format!("edge [ source {p} target {q} weight {w} ]\n"));
        format!("graph [ directed 1\n{nodes}{edges}]")
    }

    fn pajek(&self) -> String {
        let size = self.names.len();
        let vertices = self.each_node(|p| format!("{} \"{}\"\n", p + 1, self.markup(p)));
        let arcs = self.numbered_arcs();
        format!("*Vertices {size}\n{vertices}*Arcs\n{arcs}")
    }

    fn dl(&self) -> String {
        let size = self.names.len();
        let labels = self.each_node(|p| format!("\"{}\"\n", self.names[p]));
        let arcs = self.numbered_arcs();
        format!("dl n={size} format=edgelist1\nlabels:\n{labels}data:\n{arcs}")
    }

    /// With a header.
    fn rows(&self) -> Vec<Vec<String>> {
        let names = &self.names;
        let mut rows = vec![["source", "target", "weight"].map(str::to_owned).to_vec()];
        for &(p, q, w) in &self.arcs {
            rows.push(vec![names[p].clone(), names[q].clone(), w.to_string()]);
        }
        rows
    }

    fn parquet(&self) -> Vec<u8> {
        let schema = "message m { required binary source (UTF8); required binary target (UTF8); \
                      required binary weight (UTF8); }";
        let schema = Arc::new(parquet::schema::parser::parse_message_type(schema).unwrap());
        let mut file = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap();

        let rows = self.rows();
        for rows in rows[1..].chunks(300) {
            let mut group = file.next_row_group().unwrap();
            for at in 0..3 {
                let cells = rows.iter().map(|row| row[at].as_str().into());
                let cells: Vec<ByteArray> = cells.collect();

                let mut column = group.next_column().unwrap().unwrap();
                let writer = column.typed::<ByteArrayType>();
                writer.write_batch(&cells, None, None).unwrap();
                column.close().unwrap();
            }

            group.close().unwrap();
        }
        file.into_inner().unwrap()
    }
}
