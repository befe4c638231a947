//! A store in a bucket. `.ci/s3` starts an S3 server on loopback, and runs these.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::{Arc, Mutex};

use crate::rig::{Fate, Rig, SHARDED, Wire, assert_says};

const SECRET: &str = "a-secret-for-the-test-server";
const UNAVAILABLE: &[u8] =
    b"HTTP/1.1 503 Slow Down\r\ncontent-length: 0\r\nconnection: close\r\n\r\n";
const FORBIDDEN: &[u8] =
    b"HTTP/1.1 403 Forbidden\r\ncontent-length: 0\r\nconnection: close\r\n\r\n";

/// A new bucket, behind a wire, and a coordinator with its store there.
struct Cloud {
    rig: Rig,
    wire: Wire,
    server: String,
    bucket: &'static str,
}

impl Cloud {
    fn new(bucket: &'static str) -> Self {
        let server = std::env::var("TEST_S3_SERVER").expect("run these tests by .ci/s3");
        let mut rig = Rig::empty();
        let wire = Wire::beside(&rig.address);
        wire.lead_to(&server);
        rig.environment = vec![
            ("AWS_ENDPOINT_URL", format!("http://{}", wire.address)),
            ("AWS_ALLOW_HTTP", "true".into()),
            ("AWS_REGION", "us-east-1".into()),
            ("AWS_ACCESS_KEY_ID", "tester".into()),
            ("AWS_SECRET_ACCESS_KEY", SECRET.into()),
        ];

        let mut cloud = Self {
            rig,
            wire,
            server,
            bucket,
        };
        cloud.request("PUT", "", b"");
        let flags = format!("--store s3://{bucket}/store --log-level trace {SHARDED}");
        cloud.rig.start_coordinator(&flags);
        cloud
    }

    /// Straight to the server, which checks no signature. Returns the answer's head and body.
    fn request(&self, method: &str, key: &str, body: &[u8]) -> (String, Vec<u8>) {
        let Self { server, bucket, .. } = self;
        let mut stream = TcpStream::connect(server).unwrap();
        let head = format!(
            "{method} /{bucket}/{key} HTTP/1.0\r\nHost: {server}\r\nContent-Length: {}\r\n\
             Authorization: AWS4-HMAC-SHA256 Credential=tester/20260101/us-east-1/s3/aws4_request\r\n\r\n",
            body.len()
        );
        stream.write_all(&[head.as_bytes(), body].concat()).unwrap();

        let mut answer = Vec::new();
        stream.read_to_end(&mut answer).unwrap();
        let end = answer
            .windows(4)
            .position(|bytes| bytes == b"\r\n\r\n")
            .unwrap();
        let head = String::from_utf8_lossy(&answer[..end]).into_owned();
        assert!(head.contains(" 200 "), "{key}: {head}");
        (head, answer.split_off(end + 4))
    }

    fn put_large_network(&self) {
        self.rig.write_large_network("large.csv");
        self.request(
            "PUT",
            "store/large.csv",
            &fs::read(self.rig.path("large.csv")).unwrap(),
        );
    }

    #[track_caller]
    fn assert_local_tables(&self, out: &str, job: &str) {
        let stored = ["memberships.csv", "blocks.csv", "shares.csv"].map(|name| {
            String::from_utf8(self.request("GET", &format!("{out}/{name}"), b"").1).unwrap()
        });
        assert!(stored == self.rig.tables(&format!("fit {job}")));
    }
}

const OPTIONS: &str = "-k 3 --restarts 1 --max-iter 3";

#[test]
#[ignore = "needs an S3 server"]
fn more_parts_than_one_page_lists_become_an_output_of_several_uploads() {
    let cloud = Cloud::new("paged");
    let rig = &cloud.rig;
    let requests = Arc::new(Mutex::new(String::new()));
    let seen = requests.clone();
    cloud.wire.judge(move |bytes| {
        let start = String::from_utf8_lossy(&bytes[..bytes.len().min(300)]);
        seen.lock().unwrap().push_str(&start);
        Fate::Pass
    });

    // Long names make the tables longer than one part of an upload.
    rig.write_network("short.csv", 3000, 4);
    let text = fs::read_to_string(rig.path("short.csv")).unwrap();
    let text = text.replace('n', &"n".repeat(3000));
    fs::write(rig.path("long.csv"), &text).unwrap();
    let lines: Vec<&str> = text.split_inclusive('\n').collect();
    for (part, rows) in lines[1..].chunks(11).enumerate() {
        let text = [lines[0], &rows.concat()].concat();
        cloud.request(
            "PUT",
            &format!("store/parts/part-{part:05}.csv"),
            text.as_bytes(),
        );
    }

    let workers = [rig.worker(), rig.worker()];
    rig.ask(&format!(
        "fit s3://paged/store/parts {OPTIONS} -o s3://paged/store/out"
    ));
    cloud.assert_local_tables("store/out", &format!("long.csv {OPTIONS}"));
    assert_says(&requests.lock().unwrap(), "continuation-token=");
    assert_says(
        &requests.lock().unwrap(),
        "store/out/shares.csv?partNumber=2",
    );

    let logs = rig.coordinator().log() + &workers[0].log();
    assert!(!logs.contains(SECRET));
}

#[test]
#[ignore = "needs an S3 server"]
fn failed_requests_are_repeated_and_a_bucket_that_refuses_is_waited_for() {
    let cloud = Cloud::new("failing");
    let rig = &cloud.rig;
    cloud.put_large_network();
    let _workers = [rig.worker(), rig.worker()];
    let job = format!("s3://failing/store/large.csv {OPTIONS}");
    let local = rig.tables(&format!("fit large.csv {OPTIONS}"));

    let mut reads = 0;
    cloud.wire.judge(move |bytes| {
        reads += usize::from(bytes.starts_with(b"GET"));
        match bytes.starts_with(b"GET") && reads % 3 == 0 {
            true => Fate::Cut(UNAVAILABLE),
            false => Fate::Pass,
        }
    });
    assert!(rig.fetch(&rig.submit(&job)) == local);
    cloud.wire.wait_until_struck();
    assert_eq!(rig.coordinator().metric("teams_total"), 1.0);

    cloud.wire.judge(
        |bytes| match bytes.starts_with(b"GET /failing/store/large.csv") {
            true => Fate::Cut(FORBIDDEN),
            false => Fate::Pass,
        },
    );
    let id = rig.submit(&job);
    rig.status_when(&id, |status| {
        status["waiting_for"].to_string().contains("403")
    });
    cloud.wire.open();
    assert!(rig.fetch(&id) == local);

    assert_says(
        &rig.refused("fit s3://failing/store/absent.csv -o out", 2),
        "absent.csv",
    );
}

#[test]
#[ignore = "needs an S3 server"]
fn a_local_fit_reads_from_a_bucket_and_writes_to_one() {
    let cloud = Cloud::new("local");
    cloud.put_large_network();
    let fit = format!("fit s3://local/store/large.csv {OPTIONS} -o s3://local/out");
    for _ in 0..2 {
        crate::rig::succeed(&mut cloud.rig.mmsb(&fit));
    }
    cloud.assert_local_tables("out", &format!("large.csv {OPTIONS}"));

    cloud.request("PUT", "out/notes.txt", b"mine");
    assert_says(&crate::rig::fail(&mut cloud.rig.mmsb(&fit), 2), "notes.txt");
}
