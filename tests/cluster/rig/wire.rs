//! Stands before a port, so that its traffic can be held up or cut at a known point.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;

use super::process::until;

/// What happens to some bytes on their way to the port.
#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    Pass,
    /// They are judged again after a pause.
    Hold,
    /// The connection ends, with these bytes for an answer.
    Cut(&'static [u8]),
}

type Judge = Box<dyn FnMut(&[u8]) -> Fate + Send>;

struct Shared {
    target: Mutex<String>,
    judge: Mutex<Judge>,
    has_struck: AtomicBool,
    /// The bytes that each connection carries back, before it ends.
    longest_answer: AtomicU64,
}

pub struct Wire {
    pub address: String,
    shared: Arc<Shared>,
}

impl Wire {
    /// Listens on the host of this address, until the test's process ends.
    pub fn beside(address: &str) -> Self {
        let (host, _) = address.split_once(':').unwrap();
        let listener = TcpListener::bind((host, 0)).unwrap();
        let shared = Arc::new(Shared {
            target: Mutex::default(),
            judge: Mutex::new(Box::new(|_| Fate::Pass)),
            has_struck: false.into(),
            longest_answer: u64::MAX.into(),
        });
        let wire = Self {
            address: listener.local_addr().unwrap().to_string(),
            shared: shared.clone(),
        };
        thread::spawn(move || {
            for caller in listener.incoming().flatten() {
                let shared = shared.clone();
                thread::spawn(move || shared.carry(caller));
            }
        });
        wire
    }

    pub fn lead_to(&self, target: &str) {
        *self.shared.target.lock().unwrap() = target.to_owned();
    }

    pub fn judge(&self, judge: impl FnMut(&[u8]) -> Fate + Send + 'static) {
        let mut current = self.shared.judge.lock().unwrap();
        *current = Box::new(judge);
        self.shared.has_struck.store(false, Ordering::SeqCst);
    }

    pub fn cut_answers_after(&self, bytes: u64) {
        self.shared.longest_answer.store(bytes, Ordering::SeqCst);
    }

    pub fn open(&self) {
        self.judge(|_| Fate::Pass);
    }

    /// Returns once some bytes have been held up or cut.
    #[track_caller]
    pub fn wait_until_struck(&self) {
        until("the wire to stop some bytes", || {
            self.shared.has_struck.load(Ordering::SeqCst).then_some(())
        });
    }
}

impl Shared {
    fn fate(&self, bytes: &[u8]) -> Option<Fate> {
        let mut judge = self.judge.lock().unwrap();
        let fate = judge(bytes);
        self.has_struck
            .fetch_or(fate != Fate::Pass, Ordering::SeqCst);
        (fate != Fate::Hold).then_some(fate)
    }

    fn carry(&self, mut caller: TcpStream) -> std::io::Result<()> {
        let target = until("the wire's target", || {
            Some(self.target.lock().unwrap().clone()).filter(|target| !target.is_empty())
        });
        let mut port = TcpStream::connect(target)?;
        caller.set_nodelay(true)?;
        port.set_nodelay(true)?;
        let mut answers = port
            .try_clone()?
            .take(self.longest_answer.load(Ordering::SeqCst));
        let mut back = caller.try_clone()?;
        thread::spawn(move || {
            _ = std::io::copy(&mut answers, &mut back);
            back.shutdown(Shutdown::Both)
        });

        let mut buffer = vec![0; 1 << 16];
        while let Ok(length @ 1..) = caller.read(&mut buffer) {
            let bytes = &buffer[..length];
            let sent = match until("the wire to open", || self.fate(bytes)) {
                Fate::Cut(answer) => caller
                    .write_all(answer)
                    .and(Err(std::io::ErrorKind::BrokenPipe.into())),
                _ => port.write_all(bytes),
            };
            if sent.is_err() {
                break;
            }
        }
        port.shutdown(Shutdown::Both)
    }
}
