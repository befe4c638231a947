//! Real coordinators and workers on this machine. Each part prints Markdown.
//!
//! ```text
//! cargo bench --bench cluster                            speed, recovery, checkpoints and memory
//! cargo bench --bench cluster -- speed memory            some of them
//! cargo bench --bench cluster -- costs                   the cost model, its check and its projections
//! cargo bench --bench cluster -- large FILE -k 32 ...    peak memory of a fit, locally and on two workers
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
    for (place, part) in arguments.iter().enumerate() {
        match part.as_str() {
            "speed" => service::speed(),
            "recovery" => service::recovery(),
            "checkpoints" => service::checkpoints(),
            "memory" => service::memory(),
            "costs" => costs::run(),
            "large" => return service::large(&arguments[place + 1..]),
            other => panic!(
                "{other:?} is not one of speed, recovery, checkpoints, memory, costs and large"
            ),
        }
    }
}
