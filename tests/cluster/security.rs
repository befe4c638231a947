//! Tokens, TLS and limits.

use std::fs;

use futures_util::stream;
use mmsb_proto::Access;
use mmsb_proto::jobs::jobs_client::JobsClient;
use mmsb_proto::jobs::{SubmitHeader, SubmitRequest};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use tonic::Code;

use crate::rig::{JOB, Rig, SHARDED, assert_says, fail, succeed};

const SECRET: &str = "correct-horse-battery";

#[test]
fn clients_and_workers_need_the_token_which_is_never_logged() {
    let mut rig = Rig::empty();
    fs::write(rig.path("token"), format!("{SECRET}\n")).unwrap();
    fs::write(rig.path("wrong"), format!("{SECRET}-staple")).unwrap();
    rig.start_coordinator("--token-file token --log-level trace");
    let id = "0123456789ab";
    for call in [
        "jobs",
        "worker",
        "submit net.csv -k 2",
        "status ID",
        "cancel ID",
        "delete ID",
        "fetch ID -o out",
    ] {
        let call = call.replace("ID", id);
        assert_says(&rig.refused(&call, 1), "needs a token");
        let refusal = rig.refused(&format!("{call} --token-file wrong"), 1);
        assert!(
            refusal.contains("token is not the coordinator's") && !refusal.contains(SECRET),
            "{refusal}"
        );
    }
    assert_eq!(rig.coordinator().metric("refused_tokens_total"), 14.0);
    assert_eq!(
        rig.coordinator().log().matches("refused a call").count(),
        10
    );

    for (name, value) in [("MMSB_TOKEN", SECRET), ("MMSB_TOKEN_FILE", "token")] {
        succeed(rig.mmsb(&format!("jobs {}", rig.access)).env(name, value));
    }
    rig.access += " --token-file token";
    let worker = rig.worker_with(&format!("--log-level trace {}", rig.access));
    rig.assert_local_result(&rig.submit(JOB), JOB);
    assert!(!(rig.coordinator().log() + &worker.log()).contains(SECRET));
}

#[test]
fn listening_beyond_loopback_needs_a_token() {
    let rig = Rig::empty();
    let start = |flags| {
        rig.mmsb(&format!(
            "coordinator --listen 0.0.0.0:0 --state net.csv {flags}"
        ))
    };
    assert_says(&fail(&mut start(""), 2), "--allow-unauthenticated");
    assert_says(&fail(start("").env("MMSB_TOKEN", ""), 2), "a token must be");
    // These get past the guard, and stop at the state directory before any port is opened.
    assert_says(
        &fail(&mut start("--allow-unauthenticated"), 1),
        "state directory",
    );
    assert_says(
        &fail(start("").env("MMSB_TOKEN", SECRET), 1),
        "state directory",
    );
}

/// Writes `NAME-ca.pem`, and `NAME.pem` with `NAME.key` for the rig's address.
fn issue(rig: &Rig, name: &str) {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(DnType::CommonName, name);
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();

    let (host, _) = rig.address.split_once(':').unwrap();
    let key = KeyPair::generate().unwrap();
    let certificate = CertificateParams::new([host.to_owned()])
        .unwrap()
        .signed_by(&key, &authority)
        .unwrap();
    for (suffix, pem) in [
        ("-ca.pem", authority.pem()),
        (".pem", certificate.pem()),
        (".key", key.serialize_pem()),
    ] {
        fs::write(rig.path(&format!("{name}{suffix}")), pem).unwrap();
    }
}

#[test]
fn tls_carries_a_fit_and_admits_only_the_trusted() {
    let mut rig = Rig::empty();
    issue(&rig, "server");
    issue(&rig, "caller");

    rig.start_coordinator("--tls-cert server.pem --tls-key server.key");
    assert_says(&rig.refused("jobs", 1), "TLS");
    assert_says(
        &rig.refused("jobs --tls-ca server-ca.pem", 2),
        "not an https",
    );
    rig.access = format!("--coordinator https://{}", rig.address);
    assert_says(
        &rig.refused("jobs --tls-ca caller-ca.pem", 1),
        "not signed by a trusted authority",
    );
    rig.coordinator().says("does not speak TLS");
    rig.coordinator().says("does not trust our certificate");
    assert!(rig.coordinator().metric("failed_handshakes_total") >= 2.0);
    assert_says(&rig.refused("jobs --tls-ca net.csv", 2), "no certificate");
    rig.ask("jobs --tls-ca server-ca.pem");

    rig.start_coordinator(&format!(
        "--tls-cert server.pem --tls-key server.key --tls-client-ca caller-ca.pem {SHARDED}"
    ));
    rig.access = format!(
        "--coordinator https://{} --tls-ca server-ca.pem",
        rig.address
    );
    rig.refused("jobs", 1);
    rig.coordinator().says("asks for the caller's certificate");
    rig.access += " --tls-cert caller.pem --tls-key caller.key";
    let workers = [rig.worker(), rig.worker()];
    rig.assert_local_result(&rig.submit(JOB), JOB);

    rig.write_large_network("large.csv");
    let job = "large.csv -k 3 --restarts 1 --max-iter 2";
    rig.assert_local_result(&rig.submit(job), job);
    assert!(workers[0].metric("worker_peer_bytes_total") > 0.0);
    assert_eq!(rig.coordinator().metric("relayed_bytes_total"), 0.0);
    let plain = format!(
        "jobs --coordinator http://{}",
        workers[0].address("other workers")
    );
    assert_says(&fail(&mut rig.mmsb(&plain), 1), "TLS");
}

#[test]
fn uploads_and_the_queue_have_limits() {
    let rig = Rig::new("--max-upload 10k --max-queue 2");
    assert_says(&rig.refused(&format!("submit {JOB}"), 1), "--max-upload");
    rig.write_network("small.csv", 45, 6);
    let ids = [(); 2].map(|()| rig.submit("small.csv -k 2"));
    assert_says(&rig.refused("submit small.csv -k 2", 1), "--max-queue");
    rig.ask(&format!("cancel {}", ids[0]));
    rig.submit("small.csv -k 2");
}

#[test]
fn a_job_too_large_for_the_coordinators_memory_is_refused() {
    let rig = Rig::new("--memory 1M");
    let _worker = rig.worker();
    assert_says(
        &rig.refused("fit net.csv -k 200 --model mmsb --engine joint", 2),
        "memory",
    );
}

#[test]
fn an_upload_that_is_not_what_it_says_leaves_nothing_behind() {
    let rig = Rig::new("");
    let submit = |size, bytes| {
        let header = Some(SubmitHeader {
            size,
            ..SubmitHeader::default()
        });
        let request = SubmitRequest {
            header,
            piece: vec![7; bytes].into(),
        };
        tokio::runtime::Runtime::new().unwrap().block_on(async {
            let connection = Access {
                url: rig.address.clone(),
                ..Access::default()
            }
            .connection()
            .unwrap();
            JobsClient::new(connection)
                .submit(stream::iter([request]))
                .await
                .unwrap_err()
        })
    };
    for (size, bytes, cause) in [
        (10, 11, "longer"),
        (10, 9, "shorter"),
        (10, 10, "cannot read the job"),
    ] {
        assert_says(submit(size, bytes).message(), cause);
    }
    assert_eq!(
        submit(5 << 20, 5 << 20).code(),
        Code::OutOfRange,
        "one message is at most 4 MiB"
    );
    for folder in ["state/jobs", "state/incoming"] {
        assert_eq!(fs::read_dir(rig.path(folder)).unwrap().count(), 0);
    }
}

#[test]
fn a_job_id_is_never_taken_for_a_path() {
    let rig = Rig::new("");
    fs::create_dir(rig.path("state/kept")).unwrap();
    for call in [
        "status ../kept",
        "cancel ../kept",
        "delete ../kept",
        "fetch ../kept -o out",
    ] {
        assert_says(&rig.refused(call, 2), "there is no job");
    }
    assert!(rig.path("state/kept").exists());
}
