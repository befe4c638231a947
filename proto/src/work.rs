//! What passes between a coordinator and its workers.

tonic::include_proto!("mmsb.work");

/// The most bytes that one call of `JobFiles.Read` asks for.
pub const LARGEST_READ: u32 = 2 << 20;

/// What is in a job's folder while a team runs it.
pub mod folder {
    /// The job file, or the request and the files that came with it. These are the coordinator's.
    pub const INPUT: &str = "input.mmsb";
    pub const REQUEST: &str = "request.mmsb";
    pub const ATTACHED: &str = "attached";

    /// The folders that members write in. They are in the store, if there is one.
    pub const CHECKPOINTS: &str = "checkpoints";
    pub const SCRATCH: &str = "scratch";
    pub const RESULT: &str = "result";

    /// The job file of a request that is handed back. It is never in the store.
    pub const HANDED_BACK: &str = "scratch/input.mmsb";
}
