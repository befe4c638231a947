//! Empty messages that keep a quiet stream open. A proxy answers HTTP/2's pings itself, and cuts a call
//! on which no message moves.

use std::task::Poll;
use std::time::Duration;

use futures_util::{Stream, StreamExt, stream};
use tokio::time::{Instant, sleep, timeout};
use tonic::{Status, Streaming};

/// Well under any proxy's timeout.
const INTERVAL: Duration = Duration::from_secs(1);
/// A proxy keeps the connection alive when the process behind it has frozen. In this time one piece
/// crosses a line of 5 kB/s.
const LONGEST_GAP: Duration = Duration::from_secs(60);

/// The messages, with a `beat` in each long gap between them.
pub fn beating<T>(messages: impl Stream<Item = T>, beat: fn() -> T) -> impl Stream<Item = T> {
    let mut messages = Box::pin(messages);
    let mut timer = None;
    stream::poll_fn(move |context| {
        let timer = timer.get_or_insert_with(|| Box::pin(sleep(INTERVAL)));
        let next = match messages.poll_next_unpin(context) {
            Poll::Pending => timer.as_mut().poll(context).map(|()| Some(beat())),
            ready => ready,
        };
        if next.is_ready() {
            timer.as_mut().reset(Instant::now() + INTERVAL);
        }
        next
    })
}

/// The same for a server's answers.
pub fn beating_answers<T: Default + Send + 'static>(
    answers: impl Stream<Item = Result<T, Status>> + Send + 'static,
) -> stream::BoxStream<'static, Result<T, Status>> {
    beating(answers, || Ok(T::default())).boxed()
}

/// The next message of a stream that is never quiet for long. It may be a heartbeat.
///
/// # Errors
/// If the stream breaks, or nothing comes.
pub async fn listen<T>(messages: &mut Streaming<T>) -> Result<Option<T>, Status> {
    let heard = timeout(LONGEST_GAP, messages.message()).await;
    heard.unwrap_or_else(|_| Err(Status::unavailable("the other end has fallen silent")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn gaps_are_filled_and_no_message_is_lost() {
        let messages =
            stream::iter([(0, 1), (500, 2), (2500, 3)]).then(|(gap, message)| async move {
                sleep(Duration::from_millis(gap)).await;
                message
            });
        let heard: Vec<u8> = beating(messages, || 0).collect().await;
        assert_eq!(heard, [1, 2, 0, 0, 3]);
    }
}
