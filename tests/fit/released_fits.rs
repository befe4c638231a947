//! Fits that version 0.1.0 stored still open, predict what they did, and can be reported, exported and saved again.

use std::fs;
use std::path::{Path, PathBuf};

use mmsb::{ExportFormat, Fit, Network, ReadOptions};

use crate::{Desk, number, table};

const FOLDER: &str = "tests/fit/released/0.1.0";

/// Each is named by its model, its engine and its value family.
const FITS: [&str; 15] = [
    "mmsb-nested-binary",
    "mmsb-nested-count",
    "mmsb-nested-probability",
    "mmsb-nested-real",
    "mmsb-joint-binary",
    "mmsb-joint-count",
    "mmsb-joint-probability",
    "mmsb-joint-real",
    "mmsb-sparse-binary",
    "mmsb-sparse-count",
    "dc-mmsb-sparse-binary",
    "dc-mmsb-sparse-count",
    "mixture-sparse-binary",
    "mixture-sparse-count",
    "cosine-gibbs-binary",
];

/// Several relations with a prior, and a fit that keeps only each node's largest shares.
const STORE_FIXTURES: [&str; 2] = ["v1-joint", "v1-many-groups"];

/// The stored predictions have six digits, and other processors round the last differently.
const TOLERANCE: f64 = 1e-4;

fn model_file(name: &str) -> PathBuf {
    let folder = if STORE_FIXTURES.contains(&name) {
        "common/store/tests/fixtures"
    } else {
        FOLDER
    };
    Path::new(folder).join(format!("{name}.mmsb"))
}

fn stored_fits() -> impl Iterator<Item = (&'static str, Fit)> {
    let names = FITS.into_iter().chain(STORE_FIXTURES);
    names.map(|name| (name, Fit::load(model_file(name)).unwrap()))
}

#[track_caller]
fn assert_predicts_as_stored(name: &str, fit: &Fit) {
    let rows = table(&fs::read_to_string(format!("{FOLDER}/{name}.csv")).unwrap());
    assert!(rows.len() > 20, "{name}");

    for row in &rows[1..] {
        let relation = row.get(3).map(String::as_str);
        let now = fit.predict(&row[0], &row[1], relation).unwrap();
        let then = number(&row[2]);
        assert!(
            (now - then).abs() <= TOLERANCE * then.abs() + 1e-12,
            "{name}: {row:?} is now {now}"
        );
    }
}

#[test]
fn they_predict_what_they_did() {
    for (name, fit) in stored_fits() {
        assert_predicts_as_stored(name, &fit);
    }
}

#[test]
fn they_are_saved_again_and_lose_nothing() {
    let desk = Desk::new();
    for (name, fit) in stored_fits() {
        fit.save(desk.path(name)).unwrap();
        let again = Fit::load(desk.path(name)).unwrap();
        assert_predicts_as_stored(name, &again);
        assert_eq!(again.objective(), fit.objective(), "{name}");

        let memberships = table(&desk.read(&format!("{name}/memberships.csv")));
        assert_eq!(memberships.len(), 1 + fit.nodes().len(), "{name}");
        for row in &memberships[1..] {
            assert_eq!(fit.group_of(&row[0]).unwrap(), row[1], "{name}");
        }
    }

    for name in FITS {
        let summary = desk.summary(name);
        let values = &summary["relations"][0]["values"];
        let parts = [&summary["model"], &summary["engine"], values];
        assert_eq!(parts.map(|part| part.as_str().unwrap()).join("-"), name);
    }
}

#[test]
fn they_are_reported() {
    for (name, fit) in stored_fits() {
        let page = fit.report();
        let title = format!("<h1>{} groups in ", fit.groups().len());
        assert!(page.contains(&title), "{name}");
        assert!(page.contains(&format!("({})", fit.model())), "{name}");
    }
}

#[test]
fn they_are_exported() {
    let desk = Desk::new();
    let formats = [
        (ExportFormat::GraphMl, "out.graphml"),
        (ExportFormat::Gexf, "out.gexf"),
    ];
    for (name, fit) in stored_fits() {
        for (format, file) in formats {
            let out = fs::File::create(desk.path(file)).unwrap();
            fit.export(format, out).unwrap();

            let network = Network::read(desk.path(file), &ReadOptions::default()).unwrap();
            assert_eq!(network.nodes(), fit.nodes().len(), "{name}: {file}");
        }
    }
}
