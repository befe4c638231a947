//! What a client says of a job besides its network and options.

use std::hash::{BuildHasher, RandomState};

use mmsb_pass::Isa;
use mmsb_proto::jobs::SubmitHeader;

use crate::error::Error;

/// In bytes, as `jobs.proto` states.
const LONGEST_NAME: usize = 200;

#[derive(Clone, Debug, Default)]
pub struct Submission {
    /// Shown in lists. By default, the input file's name.
    pub name: Option<String>,
    /// Submitting again with the same key returns the same job.
    pub key: Option<String>,
    /// By default the one in `MMSB_ISA`, or else this machine's best if any worker has it, so that the
    /// result matches a local fit's.
    pub isa: Option<Isa>,
    /// Higher goes first.
    pub priority: i32,
}

impl Submission {
    /// The header of a job file of `size` bytes. It always has a key, so that the upload is safe to repeat.
    pub(crate) fn header(&self, input: &str, size: u64) -> Result<SubmitHeader, Error> {
        let required_isa = self.required_isa()?;
        let name = self.name.as_deref().unwrap_or(input);

        Ok(SubmitHeader {
            key: self.key.clone().unwrap_or_else(random_key),
            name: name[..name.floor_char_boundary(LONGEST_NAME)].to_owned(),
            size,
            isa: required_isa.unwrap_or_else(Isa::best).to_string(),
            isa_required: required_isa.is_some(),
            request: Default::default(),
            priority: self.priority,
            upload: random_key(),
        })
    }

    fn required_isa(&self) -> Result<Option<Isa>, Error> {
        let name = std::env::var("MMSB_ISA").unwrap_or_default();
        if self.isa.is_some() || name.is_empty() {
            return Ok(self.isa);
        }

        match name.parse() {
            Ok(isa) => Ok(Some(isa)),
            Err(cause) => Err(mmsb_model::Error::Usage(format!("MMSB_ISA: {cause}")).into()),
        }
    }
}

fn random_key() -> String {
    let high = RandomState::new().hash_one(0);
    let low = RandomState::new().hash_one(1);
    format!("{high:016x}{low:016x}")
}
