//! The objects under a prefix of an S3 bucket. Credentials come from this process's environment.

use std::io::{self, Write};
use std::ops::Range;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt};
use object_store::aws::{AmazonS3, AmazonS3Builder};
use object_store::path::Path;
use object_store::{MultipartUpload, ObjectStore, ObjectStoreExt, RetryConfig};
use tokio::runtime::Runtime;

use crate::blobs::{Blobs, Entry, Upload, check_path};

const SCHEME: &str = "s3://";
/// S3 takes up to 10,000 parts of at least 5 MiB. Ours grow by this much after each so many.
const PART_BYTES: usize = 8 << 20;
const PARTS_A_STEP: usize = 500;
/// A request that fails is repeated for so long. After that the job waits, and says why.
const PATIENCE: Duration = Duration::from_secs(30);

static RUNTIME: LazyLock<io::Result<Runtime>> = LazyLock::new(|| {
    tokio::runtime::Builder::new_multi_thread()
        .worker_threads(1)
        .enable_all()
        .build()
});

fn wait<T>(request: impl Future<Output = object_store::Result<T>>) -> io::Result<T> {
    let runtime = RUNTIME
        .as_ref()
        .map_err(|error| io::Error::other(error.to_string()))?;
    runtime.block_on(request).map_err(|error| {
        let kind = match error {
            object_store::Error::NotFound { .. } => io::ErrorKind::NotFound,
            _ => io::ErrorKind::Other,
        };
        io::Error::new(kind, without_body(&error.to_string()))
    })
}

/// The body of a refusal can repeat the request's key and session token, so only its code is kept.
fn without_body(message: &str) -> String {
    let Some((before, body)) = message.split_once('<') else {
        return message.to_owned();
    };
    let code = body
        .split_once("<Code>")
        .and_then(|(_, rest)| rest.split_once('<'));
    format!("{before}{}", code.map_or("", |(code, _)| code))
}

fn invalid(cause: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, cause.to_string())
}

pub fn is_address(text: &str) -> bool {
    text.starts_with(SCHEME)
}

#[derive(Clone)]
pub struct Bucket {
    client: Arc<AmazonS3>,
    name: String,
    /// Empty, or with a `/` at its end.
    prefix: String,
}

impl Bucket {
    /// From `s3://BUCKET` or `s3://BUCKET/PREFIX`. No request is made yet.
    ///
    /// # Errors
    /// If the address or the environment's settings are unusable.
    pub fn open(address: &str) -> io::Result<Self> {
        let (bucket, path) = Self::of_address(address)?;
        let prefix = if path.is_empty() { path } else { path + "/" };
        Ok(Self { prefix, ..bucket })
    }

    /// The whole bucket, and the path in it.
    ///
    /// # Errors
    /// As for [`Bucket::open`].
    pub fn of_address(address: &str) -> io::Result<(Self, String)> {
        let rest = address
            .strip_prefix(SCHEME)
            .unwrap_or("")
            .trim_end_matches('/');
        let (name, path) = rest.split_once('/').unwrap_or((rest, ""));
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "-._".contains(letter);
        if name.is_empty()
            || !name.chars().all(is_plain)
            || (!path.is_empty() && check_path(path).is_err())
        {
            return Err(invalid(
                "write an address as s3://BUCKET/PATH, with no .. in it, and give credentials in the environment",
            ));
        }

        // It is an error only if there is one already.
        #[allow(deprecated, reason = "the cluster's own TLS is ring's too")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let retry = RetryConfig {
            retry_timeout: PATIENCE,
            ..RetryConfig::default()
        };
        let builder = AmazonS3Builder::from_env()
            .with_bucket_name(name)
            .with_retry(retry);
        let bucket = Self {
            client: Arc::new(builder.build().map_err(invalid)?),
            name: name.to_owned(),
            prefix: String::new(),
        };
        Ok((bucket, path.to_owned()))
    }

    pub fn address(&self) -> String {
        let address = format!("{SCHEME}{}/{}", self.name, self.prefix);
        address.trim_end_matches('/').to_owned()
    }

    fn key(&self, path: &str) -> io::Result<Path> {
        check_path(path)?;
        Path::parse([&self.prefix, path].concat()).map_err(invalid)
    }

    /// `None` if nothing lies under the path.
    ///
    /// # Errors
    /// If the bucket is out of reach.
    pub fn list(&self, path: &str) -> io::Result<Option<Vec<Entry>>> {
        let key = self.key(path)?;
        let listed = wait(self.client.list_with_delimiter(Some(&key)))?;
        let entry = |path: &Path, size: Option<u64>| Entry {
            name: path.filename().unwrap_or("").to_owned(),
            size,
        };

        // Some tools mark a folder with an empty object of its own name.
        let files = listed.objects.iter().filter(|file| file.location != key);
        let files = files.map(|file| entry(&file.location, Some(file.size)));
        let entries: Vec<Entry> = files
            .chain(
                listed
                    .common_prefixes
                    .iter()
                    .map(|folder| entry(folder, None)),
            )
            .collect();
        Ok((!entries.is_empty()).then_some(entries))
    }
}

impl Blobs for Bucket {
    fn size(&self, path: &str) -> io::Result<u64> {
        Ok(wait(self.client.head(&self.key(path)?))?.size)
    }

    fn read_at(&self, path: &str, range: Range<u64>) -> io::Result<Bytes> {
        if range.is_empty() {
            return Ok(Bytes::new());
        }
        let bytes = wait(self.client.get_range(&self.key(path)?, range.clone()))?;
        if bytes.len() as u64 != range.end - range.start {
            return Err(io::Error::new(
                io::ErrorKind::UnexpectedEof,
                format!("{path:?} ends too soon"),
            ));
        }
        Ok(bytes)
    }

    fn create(&self, path: &str) -> io::Result<Box<dyn Upload>> {
        Ok(Box::new(Object {
            client: Arc::clone(&self.client),
            key: self.key(path)?,
            unsent: Vec::new(),
            parts: 0,
            multipart: None,
        }))
    }

    fn remove(&self, path: &str) -> io::Result<()> {
        let key = self.key(path)?;
        let inside = self.client.list(Some(&key)).map_ok(|file| file.location);
        let all = inside.chain(futures_util::stream::iter([Ok(key)])).boxed();
        wait(
            self.client
                .delete_stream(all)
                .try_for_each(|_| async { Ok(()) }),
        )
    }
}

/// A small one is sent in one request, and a large one in parts.
struct Object {
    client: Arc<AmazonS3>,
    key: Path,
    unsent: Vec<u8>,
    parts: usize,
    multipart: Option<Box<dyn MultipartUpload>>,
}

impl Object {
    fn send_part(&mut self) -> io::Result<&mut dyn MultipartUpload> {
        let begun = match self.multipart.take() {
            Some(begun) => begun,
            None => wait(self.client.put_multipart(&self.key))?,
        };
        let multipart = self.multipart.insert(begun);
        self.parts += 1;
        let part = std::mem::take(&mut self.unsent).into();
        wait(async { multipart.put_part(part).await })?;
        Ok(&mut **multipart)
    }
}

impl Write for Object {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let room = || PART_BYTES * (1 + self.parts / PARTS_A_STEP) - self.unsent.len();
        if room() == 0 {
            self.send_part()?;
            return self.write(bytes);
        }
        let length = bytes.len().min(room());
        self.unsent.extend_from_slice(&bytes[..length]);
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Upload for Object {
    fn finish(mut self: Box<Self>) -> io::Result<()> {
        if self.multipart.is_none() {
            let whole = std::mem::take(&mut self.unsent).into();
            return wait(self.client.put(&self.key, whole)).map(drop);
        }
        wait(self.send_part()?.complete())?;
        self.multipart = None;
        Ok(())
    }
}

impl Drop for Object {
    fn drop(&mut self) {
        // Parts that stay are only wasted room.
        if let Some(multipart) = &mut self.multipart {
            _ = wait(multipart.abort());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::without_body;

    #[test]
    fn a_refusal_keeps_its_code_and_nothing_of_the_request() {
        let refusal = "403 Forbidden: <?xml?><Error><Code>InvalidToken</Code><Token-0>secret</Token-0></Error>";
        assert_eq!(without_body(refusal), "403 Forbidden: InvalidToken");
    }
}
