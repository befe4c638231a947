//! `mmsb.v1` is stable: later releases only add to it. The released file beside this one is never edited.

use std::collections::BTreeSet;
use std::path::Path;

/// A line for each route, field and enum value of a file, with all that a caller relies on.
fn promises(file: &str) -> BTreeSet<String> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(file);
    let compiled = protox::compile([&path], [path.parent().unwrap()]).unwrap();
    let file = compiled.file.last().unwrap();
    let package = file.package();

    let mut lines = BTreeSet::new();
    for service in &file.service {
        for method in &service.method {
            let route = format!("/{package}.{}/{}", service.name(), method.name());
            let request = stream_of(method.client_streaming(), method.input_type());
            let response = stream_of(method.server_streaming(), method.output_type());
            lines.insert(format!("{route}({request}) returns ({response})"));
        }
    }

    for message in &file.message_type {
        for field in &message.field {
            let name = format!("{package}.{}.{}", message.name(), field.name());
            let shape = (field.label(), field.proto3_optional(), field.r#type());
            let number = field.number();
            lines.insert(format!(
                "{name} = {number}: {shape:?} {}",
                field.type_name()
            ));
        }
    }

    for choice in &file.enum_type {
        for value in &choice.value {
            let name = format!("{package}.{}.{}", choice.name(), value.name());
            lines.insert(format!("{name} = {}", value.number()));
        }
    }
    lines
}

fn stream_of(is_stream: bool, message: &str) -> String {
    let prefix = if is_stream { "stream " } else { "" };
    format!("{prefix}{message}")
}

#[test]
fn no_released_route_field_or_value_is_lost_or_changed() {
    let released = promises("tests/release-0.1.0/jobs.proto");
    assert_eq!(released.len(), 6 + 31 + 6, "routes, fields and values");
    assert!(released.contains("/mmsb.v1.Jobs/Get(.mmsb.v1.GetRequest) returns (.mmsb.v1.Job)"));

    let present = promises("mmsb/v1/jobs.proto");
    let lost: Vec<&String> = released.difference(&present).collect();
    assert!(lost.is_empty(), "lost or changed: {lost:#?}");
}
