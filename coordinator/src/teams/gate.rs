//! Admits the calls of the running team, and of no earlier one.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use mmsb_blobs::Directory;
use mmsb_proto::same_secret;
use mmsb_proto::work::PeerFrame;
use tokio::sync::mpsc;
use tonic::Status;

/// The two ends of the way from one member to another. Each is taken once.
pub type Mailbox = (
    Option<mpsc::Sender<PeerFrame>>,
    Option<mpsc::Receiver<PeerFrame>>,
);

pub struct Admitted {
    secret: String,
    pub members: u32,
    pub folder: Directory,
    pub mailboxes: HashMap<[u32; 2], Mailbox>,
}

#[derive(Clone, Default)]
pub struct Gate(Arc<Mutex<Option<Admitted>>>);

impl Gate {
    pub fn open(&self, secret: &str, members: usize, folder: Directory) {
        self.set(Some(Admitted {
            secret: secret.to_owned(),
            members: members as u32,
            folder,
            mailboxes: HashMap::new(),
        }));
    }

    pub fn close(&self) {
        self.set(None);
    }

    fn set(&self, team: Option<Admitted>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = team;
    }

    pub fn admit<T>(
        &self,
        secret: &str,
        take: impl FnOnce(&mut Admitted) -> Option<T>,
    ) -> Result<T, Status> {
        let mut team = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let team = team
            .as_mut()
            .filter(|team| same_secret(team.secret.as_bytes(), secret.as_bytes()));
        team.and_then(take).ok_or_else(|| {
            Status::permission_denied("the caller is not that member of the running team")
        })
    }
}
