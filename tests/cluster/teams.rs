//! Workers read, fit and write their own shards, and the directory is the local one.

use std::fs;

use futures_util::{StreamExt, stream};
use mmsb_proto::jobs::jobs_client::JobsClient;
use mmsb_proto::jobs::{JobRequest, SubmitHeader, SubmitRequest};
use mmsb_proto::work::PeerFrame;
use mmsb_proto::work::peers_client::PeersClient;
use mmsb_proto::{Access, Token};
use mmsb_store::{Place, Request};
use tonic::{Code, Status};

use crate::rig::{Rig, SHARDED, SHARDED_JOB, assert_says, fail, succeed};

fn call<T>(call: impl Future<Output = T>) -> T {
    tokio::runtime::Runtime::new().unwrap().block_on(call)
}

fn access(rig: &Rig) -> Access {
    Access {
        url: rig.address.clone(),
        ..Access::default()
    }
}

#[test]
fn an_input_and_an_output_in_the_store_pass_through_neither_client_nor_coordinator() {
    let rig = Rig::with_store("");
    let workers = [
        rig.worker(),
        rig.worker_with(&format!("--threads 3 {}", rig.access)),
    ];
    let labels: String = (0..60)
        .map(|node| format!("n{},g{}\n", 97 * node, 97 * node % 3))
        .collect();
    fs::write(rig.path("known.csv"), format!("node,label\n{labels}")).unwrap();
    fs::write(
        rig.path("store/unseen.csv"),
        "source,target\nn5,n5000\nn5900,n7\n",
    )
    .unwrap();

    for job in [
        "store/large.csv --max-iter 3",
        "store/large.csv --undirected --model mixture -k 3 --max-iter 3 --restarts 1",
        "store/large.csv --values count --prior known.csv --missing store/unseen.csv -k 4 --max-iter 3 --restarts 1",
    ] {
        let told = rig.ask(&format!("fit {job} -o store/out"));
        let local = succeed(&mut rig.mmsb(&format!("fit {job} -o local")));
        rig.assert_same_directories("store/out", "local");
        assert_eq!(told.lines().count(), local.lines().count());
    }
    assert!(
        workers
            .iter()
            .all(|worker| worker.metric("worker_peer_bytes_total") > 1e5)
    );
    for name in ["relayed_bytes_total", "sent_bytes_total"] {
        assert!(rig.coordinator().metric(name) < 1e4, "{name}");
    }
    assert_eq!(rig.coordinator().metric("teams_total"), 3.0);
}

#[test]
fn with_no_store_the_files_go_through_the_coordinator() {
    let rig = Rig::new(SHARDED);
    let _workers = [rig.worker(), rig.worker(), rig.worker()];

    // The client reads the first, and sends the second as it is.
    rig.write_large_network("small.csv");
    let text = fs::read_to_string(rig.path("small.csv")).unwrap();
    let remark = format!("# {}\n", "-".repeat(1000)).repeat(17_000);
    fs::write(rig.path("padded.csv"), text + &remark).unwrap();

    for file in ["small.csv", "padded.csv"] {
        let job = format!("{file} -k 3 --restarts 1 --max-iter 3");
        rig.assert_local_directory(&rig.submit(&job), &job);
    }
    assert_eq!(rig.coordinator().metric("teams_total"), 2.0);
}

#[test]
fn a_folder_of_parts_and_a_gzip_file_are_read_by_all() {
    let rig = Rig::with_store("");
    let _workers = [rig.worker(), rig.worker(), rig.worker()];
    let text = fs::read_to_string(rig.path("store/large.csv")).unwrap();
    let lines: Vec<&str> = text.split_inclusive('\n').collect();
    fs::create_dir(rig.path("store/parts")).unwrap();
    for (part, rows) in lines[1..].chunks(13_000).enumerate() {
        let path = rig.path(&format!("store/parts/part-{part:05}.csv"));
        fs::write(path, [lines[0], &rows.concat()].concat()).unwrap();
    }
    succeed(
        crate::rig::command("gzip")
            .arg("-k1")
            .arg(rig.path("store/large.csv")),
    );

    for input in ["store/parts", "store/large.csv.gz"] {
        let job = format!("{input} -k 3 --restarts 1 --max-iter 2");
        rig.assert_local_directory(&rig.submit(&job), &job);
    }
}

#[test]
fn a_bad_row_is_named_as_in_a_local_read_and_nothing_is_written() {
    let rig = Rig::with_store("");
    let _workers = [rig.worker(), rig.worker()];
    let text = fs::read_to_string(rig.path("store/large.csv")).unwrap();
    fs::write(rig.path("store/bad.csv"), format!("{text}a,b,many\n")).unwrap();

    let job = "fit store/bad.csv --values count -o store/out";
    let local = fail(&mut rig.mmsb(job), 2);
    let error = local
        .lines()
        .last()
        .unwrap()
        .strip_prefix("error: ")
        .unwrap();
    assert_says(error, &format!("line {}", text.lines().count() + 1));
    assert_says(&rig.refused(job, 2), error);
    assert!(!rig.path("store/out").exists());
}

#[test]
fn a_job_over_all_pairs_from_the_store_is_handed_back_for_its_tiles() {
    let rig = Rig::with_store("");
    let _workers = [rig.worker(), rig.worker()];
    fs::copy(rig.path("net.csv"), rig.path("store/net.csv")).unwrap();
    let job = "store/net.csv -k 3 --model mmsb --engine nested --init start.csv --max-iter 3";
    rig.ask(&format!("fit {job} -o store/out"));
    assert!(rig.tables_in("store/out") == rig.tables(&format!("fit {job}")));
    assert!(rig.coordinator().metric("sent_blocks_total") >= 16.0);
}

#[test]
fn a_model_in_parts_gives_the_answers_of_a_whole_one() {
    let rig = Rig::with_store("");
    let _workers = [rig.worker(), rig.worker()];
    let id = rig.submit(SHARDED_JOB);
    rig.ask(&format!("fetch {id} --wait -o parts"));
    succeed(&mut rig.mmsb(&format!("fit {SHARDED_JOB} -o whole")));
    let version = |model: &[u8]| model[8];
    assert_eq!(
        ["parts", "whole"].map(|out| version(&fs::read(rig.path(out).join("model.mmsb")).unwrap())),
        [2, 1]
    );

    fs::write(
        rig.path("pairs.csv"),
        "source,target\nn3,n2000\nn5001,n4\nn0,n1\n",
    )
    .unwrap();
    fs::write(
        rig.path("new.csv"),
        "source,target\nnew,n3\nnew,n5000\nn7,other\n",
    )
    .unwrap();
    for asked in [
        "predict OUT --pairs pairs.csv",
        "assign OUT new.csv",
        "evaluate OUT --labels start.csv",
    ] {
        let answer = |out: &str| succeed(&mut rig.mmsb(&asked.replace("OUT", out)));
        assert_eq!(answer("parts"), answer("whole"), "{asked}");
    }
    succeed(&mut rig.mmsb("report parts -o again.html"));
    assert!(
        fs::read(rig.path("again.html")).unwrap()
            == fs::read(rig.path("parts/report.html")).unwrap()
    );

    // A client of release 0.1.0 does not ask for parts, and can read only version 1.
    let fetched = call(async {
        let mut client = JobsClient::new(access(&rig).connection().unwrap());
        let request = JobRequest {
            offset: 0,
            id,
            model_in_parts: false,
        };
        let pieces = client.fetch(request).await.unwrap().into_inner();
        pieces
            .map(|piece| piece.unwrap().data.to_vec())
            .concat()
            .await
    });
    assert_eq!(version(&fetched), 1);
    let stored = fs::File::open(rig.path("parts/model.mmsb")).unwrap();
    assert!(
        mmsb_store::read_model(&fetched[..]).unwrap() == mmsb_store::read_model(stored).unwrap()
    );
}

#[test]
fn a_job_can_name_no_path_outside_the_store() {
    let rig = Rig::with_store("");
    let _worker = rig.worker();
    std::os::unix::fs::symlink(rig.path("net.csv"), rig.path("store/link.csv")).unwrap();
    std::os::unix::fs::symlink(rig.path(""), rig.path("store/above")).unwrap();
    fs::create_dir(rig.path("store/parts")).unwrap();
    std::os::unix::fs::symlink(rig.path("net.csv"), rig.path("store/parts/part-0.csv")).unwrap();

    let submit = |input: &str, output: Option<&str>| {
        let mut request = Request {
            input: "links".into(),
            output: output.map(String::from),
            ..Request::default()
        };
        request
            .places
            .insert("links".into(), Place::Stored(input.into()));
        let mut encoded = Vec::new();
        request.write(&mut encoded).unwrap();
        let header = SubmitHeader {
            request: encoded.into(),
            ..SubmitHeader::default()
        };
        call(async {
            let message = SubmitRequest {
                header: Some(header),
                ..SubmitRequest::default()
            };
            let mut client = JobsClient::new(access(&rig).connection().unwrap());
            client.submit(stream::iter([message])).await
        })
    };

    let absolute = rig.path("net.csv").to_string_lossy().into_owned();
    for path in [
        "../net.csv",
        &absolute,
        "link.csv",
        "above/net.csv",
        "parts/../../net.csv",
        ".mmsb/id",
    ] {
        for refusal in [submit(path, None), submit("large.csv", Some(path))] {
            assert_eq!(refusal.unwrap_err().code(), Code::InvalidArgument, "{path}");
        }
    }

    // A link among a folder's parts is found by the workers.
    assert_says(
        &rig.refused("fit store/parts -k 2 -o out", 2),
        "outside the store",
    );
}

#[test]
fn a_workers_port_needs_the_token_and_the_teams_secret() {
    let mut rig = Rig::empty();
    fs::write(rig.path("token"), "correct-horse-battery").unwrap();
    fs::write(rig.path("wrong"), "correct-horse-staple").unwrap();
    rig.start_coordinator(&format!("--token-file token {SHARDED}"));
    rig.access += " --token-file token";
    let workers = [rig.worker(), rig.worker()];

    let knock = |token: Option<&str>, bytes: usize| -> Status {
        let token = token.and_then(|file| Token::find(Some(&rig.path(file))).unwrap());
        let access = Access {
            token,
            ..access(&rig)
        };
        let frame = PeerFrame {
            piece: vec![0; bytes].into(),
            ..PeerFrame::default()
        };
        call(async {
            let connection = access.peer_connection(&workers[0].address("other workers"), "");
            PeersClient::new(connection.unwrap())
                .send(stream::iter([frame]))
                .await
                .unwrap_err()
        })
    };
    assert_eq!(knock(None, 0).code(), Code::Unauthenticated);
    assert_eq!(knock(Some("wrong"), 0).code(), Code::Unauthenticated);
    assert_eq!(knock(Some("token"), 0).code(), Code::PermissionDenied);
    assert_ne!(knock(Some("token"), 5 << 20).code(), Code::Ok);

    rig.write_large_network("large.csv");
    let job = "large.csv -k 3 --restarts 1 --max-iter 2";
    rig.assert_local_result(&rig.submit(job), job);
    assert_eq!(rig.coordinator().metric("teams_total"), 1.0);
}

#[test]
fn two_modes_and_covariates_run_sharded() {
    let rig = Rig::with_store("");
    let _workers = [rig.worker(), rig.worker()];
    let row = |node: usize| {
        format!(
            "n{node},g{},{}.5\n",
            (node + usize::from(node.is_multiple_of(5))) % 3,
            node % 17
        )
    };
    let rows: String = (0..5900).map(row).collect();
    fs::write(
        rig.path("store/nodes.csv"),
        format!("node,kind,size\n{rows}"),
    )
    .unwrap();

    for flags in ["--two-mode -k 3x4", "--covariates kind,size -k 3"] {
        let job = format!(
            "fit store/large.csv --nodes store/nodes.csv {flags} --max-iter 3 --restarts 1"
        );
        rig.ask(&format!("{job} -o store/out"));
        succeed(&mut rig.mmsb(&format!("{job} -o local")));
        rig.assert_same_directories("store/out", "local");
    }
    assert_eq!(rig.coordinator().metric("teams_total"), 2.0);
}
