//! What a client asks of a coordinator.

tonic::include_proto!("mmsb.v1");

impl Job {
    pub fn has_ended(&self) -> bool {
        matches!(self.state(), State::Done | State::Failed | State::Cancelled)
    }
}
