//! One model's updates on one engine.

use super::parameters::Parameters;
use super::start::Start;
use crate::error::Result;
use crate::matrices::Blocks;
use crate::results::Estimate;

/// Rows are those of the member's own nodes. The objective and all else are the whole team's.
pub(crate) trait EmAlgorithm {
    /// The parameters that suit a start's memberships.
    fn begin(&self, start: Start) -> Result<Parameters>;

    /// The objective at `parameters`, and the plain EM step from them.
    fn step(&self, parameters: &Parameters) -> Result<(f64, Parameters)>;

    /// The same, free to use the parameters' memory for the step.
    fn step_over(&self, parameters: Parameters) -> Result<(f64, Parameters)> {
        self.step(&parameters)
    }

    /// What a user gets for these parameters.
    fn estimate(&self, parameters: &Parameters) -> Result<Estimate>;

    /// B as the parameters hold it, from that of an estimate.
    fn working_blocks(&self, blocks: Vec<Blocks>) -> Vec<Blocks> {
        blocks
    }

    fn stepping(&self) -> Stepping;
}

/// How the loop may treat an algorithm's steps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stepping {
    /// Whether a step may be lengthened along the line through two iterates.
    pub extrapolates: bool,
    /// Whether a plain step that lowers the objective is taken all the same. If not it is halved,
    /// which needs that line too.
    pub accepts_falls: bool,
    /// Whether a run keeps the plain step from its last accepted parameters, and not its best ones.
    /// Nor does it then keep those that a pass has evaluated. It needs falls to be accepted.
    pub keeps_step: bool,
    /// The passes over which a run's gain is judged.
    pub patience: usize,
    /// A run's first so many steps are plain.
    pub opening: usize,
    /// If the gains of its first so many fall so quickly that little can be left, it ends there.
    pub foresight: usize,
}

impl Stepping {
    /// Every step is taken as it comes.
    pub const PLAIN: Self = Self {
        extrapolates: false,
        accepts_falls: true,
        keeps_step: false,
        patience: 4,
        opening: 0,
        foresight: 0,
    };

    pub const WITH_MOMENTUM: Self = Self {
        extrapolates: true,
        accepts_falls: false,
        ..Self::PLAIN
    };

    /// For networks of middling size.
    pub const WITH_FORESIGHT: Self = Self {
        foresight: 10,
        ..Self::WITH_MOMENTUM
    };

    /// For large networks. Clear groups settle within the opening, and then need room for one iterate.
    pub const BRISK: Self = Self {
        keeps_step: true,
        opening: 10,
        foresight: 10,
        ..Self::PLAIN
    };

    pub const FRUGAL: Self = Self {
        extrapolates: true,
        ..Self::BRISK
    };

    /// For the step after so many passes.
    pub fn after(self, passes: usize) -> Self {
        Self {
            extrapolates: self.extrapolates && passes >= self.opening,
            ..self
        }
    }
}
