//! `mmsb info`, as a real process.

use std::io::Write;
use std::process::{Command, Output, Stdio};

use serde_json::{Value, json};

fn info(arguments: &[&str], input: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mmsb"));
    command
        .arg("info")
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(input.as_bytes())
        .unwrap();
    child.wait_with_output().unwrap()
}

fn json_of(arguments: &[&str], input: &str) -> Value {
    let output = info(&[arguments, &["--json"]].concat(), input);
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn describes_the_karate_club() {
    let read = json_of(&["examples/karate.csv"], "");
    assert_eq!(
        [&read["nodes"], &read["edges"], &read["directed"]],
        [&json!(34), &json!(78), &json!(false)]
    );
}

#[test]
fn reads_standard_input_and_counts_what_is_dropped() {
    let text = "a b 2\na b 2\nb b 1\nb c 0\nc d NA\n";
    let read = json_of(&["-"], text);
    assert_eq!(
        read["dropped"],
        json!({"loops": 1, "repeats": 1, "mirrors": 0, "zeros": 1})
    );
    assert_eq!(
        [&read["edges"], &read["missing"], &read["weighted"]],
        [&json!(1), &json!(1), &json!(true)]
    );
    let told = String::from_utf8(info(&["-"], text).stdout).unwrap();
    assert!(
        [
            "undirected: ",
            "dropped 1 loop",
            "1 repeat",
            "weights are not used"
        ]
        .iter()
        .all(|part| told.contains(part))
    );
}

#[test]
fn flags_override_guesses() {
    let flags = [
        "-",
        "--separator",
        ":",
        "--source",
        "to",
        "--target",
        "2",
        "--weight",
        "x",
        "--directed",
        "--values",
        "count",
    ];
    let read = json_of(&flags, "x:from:to\n3:a:b\n");
    assert_eq!(
        [
            &read["columns"]["source"],
            &read["columns"]["target"],
            &read["columns"]["weight"]
        ],
        ["to", "from", "x"]
    );
    assert_eq!(
        [&read["directed"], &read["relations"][0]["values"]],
        [&json!(true), &json!("count")]
    );
}

#[test]
fn bad_input_exits_with_status_2() {
    let cases: [(&[&str], &str, &str); 4] = [
        (&["absent.csv"], "", "absent.csv: no such file"),
        (&["examples"], "", "examples: this is a directory"),
        (
            &["-"],
            "a,b\nc\nb,d\n",
            "standard input, line 2: the row has 1 field",
        ),
        (
            &["-", "--values", "big"],
            "",
            "not one of binary, probability, count, real",
        ),
    ];
    for (arguments, input, cause) in cases {
        let output = info(arguments, input);
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.code() == Some(2) && output.stdout.is_empty() && message.contains(cause),
            "{message}"
        );
    }
}
