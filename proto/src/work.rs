//! What passes between a coordinator and its workers.

tonic::include_proto!("mmsb.work");
