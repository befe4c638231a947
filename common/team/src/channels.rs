//! A team of threads joined by channels. They share nothing else, as machines would not.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::{Result, TeamError};
use crate::team::{Parcel, Team};

#[derive(Debug)]
struct Member {
    rank: usize,
    to: Vec<Sender<Parcel>>,
    from: Mutex<Vec<Receiver<Parcel>>>,
}

impl Team for Member {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.to.len()
    }

    fn send(&self, rank: usize, parcel: Parcel) -> Result<()> {
        self.to[rank]
            .send(parcel)
            .map_err(|_| TeamError::Lost(rank))
    }

    fn receive(&self, rank: usize) -> Result<Parcel> {
        let from = self.from.lock().unwrap_or_else(PoisonError::into_inner);
        from[rank].recv().map_err(|_| TeamError::Lost(rank))
    }
}

fn members(size: usize) -> Vec<Member> {
    let mut receivers: Vec<Vec<_>> = (0..size).map(|_| Vec::new()).collect();
    let mut senders = vec![Vec::new(); size];
    for to in &mut senders {
        for from in &mut receivers {
            let (sender, receiver) = channel();
            to.push(sender);
            from.push(receiver);
        }
    }

    let ends = senders.into_iter().zip(receivers).enumerate();
    ends.map(|(rank, (to, from))| Member {
        rank,
        to,
        from: Mutex::new(from),
    })
    .collect()
}

/// Runs `work` as each member of a team of `size` threads, and returns what each gave. A member
/// that drops its team is lost to the rest.
///
/// # Panics
/// If `work` does.
pub fn on_threads<T: Send>(size: usize, work: impl Fn(Arc<dyn Team>) -> T + Sync) -> Vec<T> {
    let work = &work;
    std::thread::scope(|scope| {
        let mut threads = Vec::new();
        for member in members(size) {
            threads.push(scope.spawn(move || work(Arc::new(member))));
        }

        let results = threads.into_iter().map(|thread| thread.join());
        results
            .map(|result| result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}
