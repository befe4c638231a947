//! The manual's settings for nginx and its recipe for openssl, with those programs. `.ci/services` runs these.

use std::fs;
use std::net::{TcpListener, TcpStream};

use crate::rig::{JOB, Process, Rig, SHARDED, assert_says, command, succeed, until};

/// The block of the manual that has this text.
fn in_manual(text: &str) -> &'static str {
    let mut blocks = include_str!("../../docs/cluster.md")
        .split("```")
        .skip(1)
        .step_by(2);
    let block = blocks.find(|block| block.contains(text)).unwrap();
    block.split_once('\n').unwrap().1
}

/// Clients and workers then go through it. It cuts a call that is quiet for 3 s.
fn start_nginx(rig: &mut Rig, body_limit: &str) -> Process {
    let (host, _) = rig.address.split_once(':').unwrap();
    let address = TcpListener::bind((host, 0)).unwrap().local_addr().unwrap();
    let server = in_manual("grpc_pass")
        .replace("listen 443 ssl", &format!("listen {address}"))
        .replace("ssl_certificate", "# ssl_certificate")
        .replace("127.0.0.1:7070", &rig.address)
        .replace(
            "client_max_body_size 0",
            &format!("client_max_body_size {body_limit}"),
        );

    let folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
    let folders = folders
        .map(|kind| format!("{kind}_temp_path {kind};"))
        .concat();
    let timeouts = "grpc_read_timeout 3s; grpc_send_timeout 3s; client_body_timeout 3s;";
    let settings = format!(
        "daemon off; master_process off; pid nginx.pid; error_log stderr info; events {{}}
         http {{ access_log off; {folders} {timeouts} {server} }}"
    );
    fs::write(rig.path("nginx.conf"), settings).unwrap();

    let mut nginx = command("nginx");
    let nginx = Process::start(
        nginx
            .args(["-e", "stderr", "-c", "nginx.conf", "-p"])
            .arg(rig.path("")),
    );
    until("nginx", || TcpStream::connect(address).ok());
    rig.access = format!("--coordinator http://{address}");
    nginx
}

#[test]
#[ignore = "needs nginx"]
fn a_long_task_and_a_relayed_team_pass_through_nginx() {
    let mut rig = Rig::new(SHARDED);
    let _nginx = start_nginx(&mut rig, "0");
    let _worker = rig.worker();

    rig.write_network("small.csv", 45, 6);
    let long =
        rig.submit("small.csv -k 3 --undirected --model cosine --burn-in 9000000 --chains 2");
    rig.status_when(&long, |status| status["seconds"].as_f64() > Some(8.0));
    assert!(!rig.coordinator().log().contains("a worker left"));
    rig.ask(&format!("cancel {long}"));
    rig.assert_local_result(&rig.submit(JOB), JOB);

    let closed = rig.wire();
    closed.judge(|_| crate::rig::Fate::Cut(b""));
    let _hidden = rig.worker_with(&format!("--advertise {} {}", closed.address, rig.access));
    rig.write_large_network("large.csv");
    let job = "large.csv -k 3 --restarts 1 --max-iter 4";
    rig.assert_local_directory(&rig.submit(job), job);
    assert!(rig.coordinator().metric("relayed_bytes_total") > 1e5);
    assert!(!rig.coordinator().log().contains("a worker left"));
}

#[test]
#[ignore = "needs nginx"]
fn a_limit_on_a_requests_body_is_named_with_its_remedy() {
    let mut rig = Rig::new("");
    let _nginx = start_nginx(&mut rig, "2k");
    rig.spawn(&format!("submit {JOB}"))
        .says("client_max_body_size 0");

    // An upload goes on where it was cut, so nginx's default only slows it.
    let _nginx = start_nginx(&mut rig, "1m");
    rig.write_bulky_network("bulky.csv", 3_000_000);
    let job = "bulky.csv -k 2 --undirected --restarts 1 --max-iter 1";
    let id = rig.submit(job);

    let limited = rig.worker();
    let status = rig.status_when_hindered(&id, "files");
    assert_says(&status["waiting_for"].to_string(), "client_max_body_size 0");
    drop(limited);
    let _direct = rig.worker_with(&format!("--coordinator {}", rig.address));
    rig.assert_local_result(&id, job);
}

#[test]
#[ignore = "needs openssl"]
fn the_manuals_certificate_works_and_the_usual_one_gets_a_remedy() {
    let mut rig = Rig::empty();
    let host = rig.address.split_once(':').unwrap().0.to_owned();
    let recipe = in_manual("openssl req -x509").replace("DNS:HOST", &format!("IP:{host}"));
    let mut serve = |script: &str| {
        succeed(command("sh").args(["-c", script]).current_dir(rig.path("")));
        rig.start_coordinator("--tls-cert cert.pem --tls-key key.pem");
        rig.access = format!("--coordinator https://{} --tls-ca cert.pem", rig.address);
        rig.mmsb(&format!("jobs {}", rig.access)).output().unwrap()
    };

    let usual =
        "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=mmsb";
    assert_says(&String::from_utf8_lossy(&serve(usual).stderr), "CA:FALSE");
    let elsewhere = recipe.replace(&format!("IP:{host}"), "DNS:elsewhere.invalid");
    assert_says(
        &String::from_utf8_lossy(&serve(&elsewhere).stderr),
        "is for another host",
    );

    assert!(serve(&recipe).status.success());
    let _worker = rig.worker();
    rig.assert_local_result(&rig.submit(JOB), JOB);
}
