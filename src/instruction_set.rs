//! The instruction set that this machine computes with.

use mmsb_pass::Isa;

use crate::error::{Error, Result};

/// The fastest, unless `MMSB_ISA` names another so that machines of different kinds give the same bytes.
pub fn instruction_set() -> Result<Isa> {
    let name = std::env::var("MMSB_ISA").unwrap_or_default();
    if name.is_empty() {
        return Ok(Isa::best());
    }

    let isa: Isa = name
        .parse()
        .map_err(|cause| Error::Input(format!("MMSB_ISA: {cause}")))?;
    if !isa.is_available() {
        return Err(Error::Input(format!(
            "MMSB_ISA: this processor lacks {isa}; its best set is {}",
            Isa::best()
        )));
    }
    Ok(isa)
}
