//! Real coordinators and workers on this machine. Each part prints Markdown.
//!
//! ```text
//! cargo bench --bench cluster                            speed, recovery, checkpoints and memory
//! cargo bench --bench cluster -- speed memory            some of them
//! cargo bench --bench cluster -- costs                   the all-pairs cost model, its check and its projections
//! ```

mod costs;
mod model;
#[path = "../../tests/cluster/rig/mod.rs"]
#[expect(dead_code, unused_imports, reason = "the tests use more of it")]
mod rig;
mod service;
mod workload;

fn main() {
    let mut arguments: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| argument != "--bench")
        .collect();
    if arguments.is_empty() {
        arguments = ["speed", "recovery", "checkpoints", "memory"]
            .map(String::from)
            .into();
    }
    for part in &arguments {
        match part.as_str() {
            "speed" => service::speed(),
            "recovery" => service::recovery(),
            "checkpoints" => service::checkpoints(),
            "memory" => service::memory(),
            "costs" => costs::run(),
            other => {
                panic!("{other:?} is not one of speed, recovery, checkpoints, memory and costs")
            }
        }
    }
}
