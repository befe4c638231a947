//! A connection that ends when its other end falls silent.
//!
//! A deadline on pings would not do. On a slow line a ping waits behind megabytes of data, while that data
//! itself shows that both ends live.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Instant, Sleep, sleep};
use tonic::transport::server::{Connected, TcpConnectInfo};

/// Generous, because leases have deadlines of their own: this only clears away connections that are gone.
const LONGEST_SILENCE: Duration = Duration::from_secs(20);
/// A real caller speaks first, and at once. One that does not would only hold a file open.
const GREETING_TIMEOUT: Duration = Duration::from_secs(5);
/// The length of HTTP/2's preface.
const GREETING_BYTES: usize = 24;
/// The system takes no more bytes until a third of its buffer has gone, which on a slow line is long.
const LONGEST_BLOCKAGE: Duration = Duration::from_secs(60);

/// TCP, with or without TLS.
pub trait Transport: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Transport for T {}

pub struct Socket {
    transport: Box<dyn Transport>,
    addresses: TcpConnectInfo,
    /// The bytes that must still come before the first deadline is put off.
    awaited: usize,
    silence: Pin<Box<Sleep>>,
    /// While nothing can be written. HTTP/2 may then read nothing either.
    blockage: Option<Pin<Box<Sleep>>>,
}

impl Socket {
    pub fn accepted(transport: Box<dyn Transport>, addresses: TcpConnectInfo) -> Self {
        Self {
            transport,
            addresses,
            awaited: GREETING_BYTES,
            silence: Box::pin(sleep(GREETING_TIMEOUT)),
            blockage: None,
        }
    }

    pub(crate) fn dialled(transport: Box<dyn Transport>, addresses: TcpConnectInfo) -> Self {
        Self {
            awaited: 0,
            silence: Box::pin(sleep(LONGEST_SILENCE)),
            ..Self::accepted(transport, addresses)
        }
    }

    fn unless_blocked<T>(
        &mut self,
        context: &mut Context<'_>,
        write: impl FnOnce(Pin<&mut dyn Transport>, &mut Context<'_>) -> Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        let written = write(Pin::new(&mut *self.transport), context);
        if written.is_ready() {
            self.blockage = None;
            return written;
        }

        let blockage = self
            .blockage
            .get_or_insert_with(|| Box::pin(sleep(LONGEST_BLOCKAGE)));
        ready!(blockage.as_mut().poll(context));
        timed_out("the other end takes no more bytes")
    }
}

fn timed_out<T>(cause: &str) -> Poll<io::Result<T>> {
    Poll::Ready(Err(io::Error::new(io::ErrorKind::TimedOut, cause)))
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        let read = Pin::new(&mut self.transport).poll_read(context, buffer);
        if read.is_pending() {
            ready!(self.silence.as_mut().poll(context));
            return timed_out("the other end has fallen silent");
        }

        self.awaited = self.awaited.saturating_sub(buffer.filled().len() - before);
        if self.awaited == 0 {
            let deadline = Instant::now() + LONGEST_SILENCE;
            self.silence.as_mut().reset(deadline);
        }
        read
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.unless_blocked(context, |out, context| out.poll_write(context, bytes))
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.unless_blocked(context, |out, context| {
            out.poll_write_vectored(context, slices)
        })
    }

    fn is_write_vectored(&self) -> bool {
        self.transport.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.unless_blocked(context, |out, context| out.poll_flush(context))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.unless_blocked(context, |out, context| out.poll_shutdown(context))
    }
}

impl Connected for Socket {
    type ConnectInfo = TcpConnectInfo;

    fn connect_info(&self) -> TcpConnectInfo {
        self.addresses.clone()
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream, duplex};

    use super::*;

    fn pair() -> (Socket, DuplexStream) {
        let (near, far) = duplex(64);
        let addresses = TcpConnectInfo {
            local_addr: None,
            remote_addr: None,
        };
        (Socket::accepted(Box::new(near), addresses), far)
    }

    /// For how many seconds a socket reads, whose caller sends so many bytes every 3 s for a minute.
    async fn life(bytes: usize) -> u64 {
        let (mut socket, mut caller) = pair();
        tokio::spawn(async move {
            for _ in 0..=20 {
                _ = caller.write_all(&vec![0; bytes]).await;
                sleep(Duration::from_secs(3)).await;
            }
            std::future::pending::<()>().await;
        });

        let began = Instant::now();
        let error = socket.read_to_end(&mut Vec::new()).await.unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::TimedOut);
        began.elapsed().as_secs()
    }

    #[tokio::test(start_paused = true)]
    async fn a_caller_must_greet_soon_and_then_lives_as_long_as_bytes_come() {
        assert_eq!(life(0).await, 5);
        assert_eq!(life(1).await, 5);
        assert_eq!(life(GREETING_BYTES).await, 60 + 20);
    }

    #[tokio::test(start_paused = true)]
    async fn a_write_that_is_never_taken_ends() {
        let (mut socket, _caller) = pair();
        let error = socket.write_all(&[0; 100]).await.unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::TimedOut);
    }
}
