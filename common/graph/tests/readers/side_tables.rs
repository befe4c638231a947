//! Labels, pairs and block matrices.

use std::path::Path;

use mmsb_graph::{Disk, Files, side};

fn from<T>(text: &str, read: impl Fn(&dyn Files, &Path) -> T) -> T {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    read(&Disk, file.path())
}

fn read_labels(files: &dyn Files, path: &Path) -> Result<side::Labels, mmsb_graph::ReadError> {
    let is_node = |name: &&&str| ["1", "2", "3", "a", "b", "c"].contains(name);
    let known = |names: &[&str]| Ok(names.iter().filter(is_node).count());
    side::read_labels(files, path, &side::LabelOptions::default(), &known)
}

#[test]
fn labels() {
    let sketch = |text| {
        let rows = from(text, read_labels).unwrap().rows;
        rows.iter()
            .map(|row| format!("{}:{}:{}", row.node, row.label, row.weight))
            .collect::<Vec<_>>()
            .join(" ")
    };
    for text in [
        "1,x\n2,y\n",
        "node\tlabel\n1\tx\n3\t\n2\ty\n",
        "\u{feff}Monk;Faction\r\n1;x\r\n2;y\r\n",
        "\"\",\"id\",\"school\"\n\"1\",1,\"x\"\n\"2\",2,\"y\"\n",
        ",club\n1,x\n2,y\n",
        "node,group,x,y\n1,x,0.9,0.1\n2,y,0.2,0.8\n",
    ] {
        assert_eq!(sketch(text), "1:x:1 2:y:1", "{text}");
    }
    assert_eq!(
        sketch("node,group,share\na,1,0.75\na,2,0.25\n"),
        "a:1:0.75 a:2:0.25"
    );
    assert_eq!(sketch("a,1\nb,1\nc,2\n"), "a:1:1 b:1:1 c:2:1");
    assert_eq!(
        from("node,group,share\na,1,1\nb,1,-1\n", read_labels)
            .unwrap_err()
            .line(),
        Some(3)
    );
}

#[test]
fn pairs_keep_their_order_and_repeats() {
    let rows = from(
        "weight,target,source\nhigh,a,b\nlow,a,b\n0,c,c\n",
        side::read_pairs,
    )
    .unwrap();
    let found: Vec<_> = rows
        .iter()
        .map(|row| (row.source.as_str(), row.target.as_str(), row.line))
        .collect();
    assert_eq!(found, [("b", "a", 2), ("b", "a", 3), ("c", "c", 4)]);
    assert_eq!(from("1 2\n", side::read_pairs).unwrap().len(), 1);
}

#[test]
fn blocks() {
    let values = vec![vec![0.5, 0.1], vec![0.2, 0.4]];
    for text in [
        "0.5 0.1\n0.2 0.4\n",
        "0,5;0,1\n0,2;0,4\n",
        "group,1,2\n2,0.2,0.4\n1,0.5,0.1\n",
        ",1,2\n1,.5,.1\n2,.2,.4\n",
    ] {
        let table = from(text, side::read_blocks).unwrap();
        assert_eq!(
            (table.groups, &table.matrices[0].1),
            (vec!["1".to_owned(), "2".to_owned()], &values),
            "{text}"
        );
    }
    assert_eq!(
        from("1,0\n0,1\n", side::read_blocks).unwrap().matrices[0].1,
        [[1.0, 0.0], [0.0, 1.0]]
    );
    let table = from(
        "relation,group,a\nlikes,a,0.5\nmails,a,3\n",
        side::read_blocks,
    )
    .unwrap();
    assert_eq!(
        table.matrices,
        [
            ("likes".into(), vec![vec![0.5]], vec![2]),
            ("mails".into(), vec![vec![3.0]], vec![3])
        ]
    );
    let error = from("0.5,0.1,0.1\n0.2,0.4,0.1\n", side::read_blocks)
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("line 2: the block matrix is not square: 2 rows, 3 columns"),
        "{error}"
    );
}
