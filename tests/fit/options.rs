//! Flags, keywords and a summary's `arguments` follow from one list; and `--memory`.

use mmsb::internal::{FIT_SETTINGS, READ_SETTINGS, Setting};
use mmsb::{Error, FitOptions, Groups, Network, ReadOptions};

use crate::Desk;

type Keywords<'a> = [(&'a str, &'a str)];

/// Between them, these fits use every option. Each is a file, with keywords and their texts.
const FITS: [(&str, &Keywords); 10] = [
    (
        "karate.csv",
        &[
            ("k", "2"),
            ("seed", "7"),
            ("model", "mmsb"),
            ("engine", "joint"),
            ("threads", "1"),
            ("memory", "1T"),
            ("max_iter", "3"),
            ("tol", "0.5"),
            ("init", "clubs.csv"),
            ("prior", "clubs.csv"),
            ("prior_strength", "9"),
            ("node_column", "1"),
            ("label_column", "2"),
            ("label_separator", "none"),
            ("label_rows", "nodes"),
            ("blocks", "blocks.csv"),
            ("alpha", "0.25,0.5"),
            ("rho", "0.125"),
            ("missing", "hidden.csv"),
        ],
    ),
    (
        "karate.csv",
        &[
            ("k", "2"),
            ("model", "cosine"),
            ("burn_in", "20"),
            ("draws", "30"),
            ("chains", "2"),
            ("directed", "false"),
        ],
    ),
    (
        "links.txt",
        &[
            ("k", "2"),
            ("directed", "true"),
            ("values", "real"),
            ("unlisted", "missing"),
            ("source", "2"),
            ("target", "1"),
            ("weight", "3"),
            ("relation", "4"),
            ("replicate", "5"),
            ("format", "edges"),
            ("encoding", "windows-1252"),
            ("separator", "pipe"),
            ("skip", "1"),
            ("comment", "!"),
            ("decimal", ","),
            ("header", "false"),
        ],
    ),
    (
        "karate.csv",
        &[("k", "2..3"), ("select", "bic"), ("restarts", "1")],
    ),
    ("named.gml", &[("k", "2"), ("node_names", "nick")]),
    ("book.xlsx", &[("k", "2"), ("sheet", "second")]),
    (
        "visits.zip",
        &[
            ("k", "2"),
            ("member", "spring.txt"),
            ("two_mode", "true"),
            ("ragged", "true"),
            ("no_node", "nobody"),
        ],
    ),
    (
        "karate.csv",
        &[
            ("k", "2"),
            ("nodes", "offices.csv"),
            ("attribute_kinds", "office=category"),
            ("covariates", "office"),
        ],
    ),
    (
        "karate.csv",
        &[
            ("k", "2x3"),
            ("two_mode", "true"),
            ("target_nodes", "offices.csv"),
        ],
    ),
    (
        "dated.csv",
        &[
            ("k", "2"),
            ("time", "day"),
            ("window", "1mo"),
            ("time_order", "day-first"),
        ],
    ),
];

fn desk_with_inputs() -> Desk {
    let desk = Desk::new();
    desk.write("blocks.csv", "0.4,0.02\n0.02,0.3\n");
    desk.write("hidden.csv", "source,target\n1,2\n");
    desk.write("offices.csv", "node,office\n2,1\n3,1\n33,2\n34,2\n");
    desk.write(
        "dated.csv",
        "source,target,day\na,b,1/2/2020\nb,c,2/2/2020\nc,d,1/3/2020\n",
    );
    desk.write(
        "links.txt",
        "title\n! remark\na|b|0,5|x|1\nb|c|1,5|x|2\nc|a|2,5|x|1\nc|d|-1|x|1\n",
    );
    desk.write(
        "named.gml",
        r#"graph [ node [ id 1 nick "Al" ] node [ id 2 nick "Bo" ] node [ id 3 nick "Cy" ]
        edge [ source 1 target 2 ] edge [ source 2 target 3 ] ]"#,
    );
    desk.write("book.xlsx", include_bytes!("released/two-sheets.xlsx"));
    desk.write("visits.zip", include_bytes!("visits.zip"));
    desk
}

/// The options that the keywords set, as they do in Python; and the same as a command's words.
fn apply<T: Default>(desk: &Desk, settings: &[Setting<T>], given: &Keywords) -> (T, Vec<String>) {
    let mut options = T::default();
    let mut words = Vec::new();
    for setting in settings {
        let Some(&(_, text)) = given.iter().find(|(name, _)| *name == setting.keyword()) else {
            continue;
        };
        words.extend(setting.words(text));

        let is_file = text.ends_with(".csv");
        let text = if is_file {
            desk.path(text)
        } else {
            text.into()
        };
        (setting.set)(&mut options, text.as_os_str()).unwrap();
    }
    (options, words)
}

fn arguments(desk: &Desk, directory: &str) -> Vec<String> {
    serde_json::from_value(desk.summary(directory)["arguments"].take()).unwrap()
}

#[test]
fn flags_keywords_and_arguments_agree() {
    let desk = desk_with_inputs();
    for (file, keywords) in FITS {
        let (fitting, fit_words) = apply(&desk, FIT_SETTINGS, keywords);
        let (reading, read_words) = apply(&desk, READ_SETTINGS, keywords);
        let words = [fit_words, read_words].concat();

        let network = Network::read(desk.path(file), &reading).unwrap();
        let fit = mmsb::fit(&network, &fitting).unwrap();
        fit.save(desk.path("keywords")).unwrap();
        let listed = arguments(&desk, "keywords");
        for word in &words {
            let is_resource = word.starts_with("--threads") || word.starts_with("--memory");
            assert_eq!(listed.contains(word), !is_resource, "{word} in {listed:?}");
        }

        for (directory, words) in [("flags", &words), ("arguments", &listed)] {
            desk.run(&format!("fit {file} {} -o {directory}", words.join(" ")));
            assert_eq!(arguments(&desk, directory), listed);
            assert_eq!(
                desk.read(&format!("{directory}/memberships.csv")),
                desk.read("keywords/memberships.csv"),
                "{words:?}"
            );
        }
    }
}

#[test]
fn every_field_is_in_the_list_and_is_tried_above() {
    /// The names in the struct's `Debug` text, whose own fields are indented once.
    fn fields(options: &impl std::fmt::Debug) -> Vec<String> {
        let text = format!("{options:#?}");
        let own = text.lines().filter_map(|line| line.strip_prefix("    "));
        let named = own.filter(|line| !line.starts_with(' '));
        let mut names: Vec<String> = named
            .filter_map(|line| Some(line.split_once(':')?.0.replace('_', "-")))
            .collect();
        // This one is the product's own word to its reader, and no user's.
        names.retain(|name| name != "is-excerpt");
        // These hold values in place of a flag's file, and `library.rs` tries them.
        names.retain(|name| {
            !["init-labels", "prior-labels", "block-values"].contains(&name.as_str())
        });
        names.sort();
        names
    }

    fn check<T: Default + std::fmt::Debug>(settings: &[Setting<T>]) {
        let mut flags: Vec<&str> = settings.iter().map(|setting| setting.flag).collect();
        flags.sort_unstable();
        assert_eq!(flags, fields(&T::default()));

        for setting in settings {
            let mut tried = FITS.iter().flat_map(|(_, keywords)| *keywords);
            let keyword = setting.keyword();
            assert!(tried.any(|(name, _)| *name == keyword), "{keyword}");
        }
    }

    check(FIT_SETTINGS);
    check(READ_SETTINGS);
}

#[test]
fn flags_keep_their_aliases_and_refusals() {
    let desk = Desk::new();
    desk.run("fit karate.csv --groups 2 --engine joint --alpha 0.25 --alpha 0.5 --sep , --out a");
    assert!(arguments(&desk, "a").contains(&"--alpha=0.25,0.5".to_owned()));

    let refusals = [
        ("--directed --undirected", "cannot be used with"),
        (
            "--model best",
            "mixture, cosine, two-mode, dynamic, or auto",
        ),
        ("--threads 0", "0 is not in 1..=4096"),
        ("--alpha 1,x", "invalid value 'x' for '--alpha <ALPHA>'"),
        ("--decimal ;", "possible values"),
        ("-k -1", "a range such as 2..10"),
    ];
    for (flags, cause) in refusals {
        desk.refuses(&format!("fit karate.csv {flags}"), &[cause]);
    }
}

#[test]
fn a_memory_limit_that_cannot_be_kept_is_refused() {
    let desk = Desk::new();
    desk.refuses("fit karate.csv --memory lots", &["--memory", "500M"]);
    desk.refuses(
        "fit karate.csv -k 2 --memory 100k",
        &["reading the network took", "--memory allows 0.1 MB"],
    );

    // The network is read in a few megabytes, but the shares alone would take 100.
    let ring: String = (0..100_000)
        .map(|node| format!("{node},{}\n", (node + 1) % 100_000))
        .collect();
    desk.write("ring.csv", ring);
    desk.refuses(
        "fit ring.csv -k 250 --engine sparse --threads 1 --memory 100M",
        &["this fit needs", "memory"],
    );
    assert!(!desk.path("mmsb-out").exists());

    let network = Network::read(desk.path("karate.csv"), &ReadOptions::default()).unwrap();
    let mut options = FitOptions::default();
    options.groups = Groups::Exactly(2);
    options.memory = Some(1000);
    let refused = mmsb::fit(&network, &options);
    assert!(matches!(refused, Err(Error::Input(text)) if text.contains("memory")));
}

#[test]
fn a_memory_limit_is_refused_with_a_cluster_before_that_is_called() {
    let desk = Desk::new();
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());

    for command in ["fit", "submit"] {
        let line = format!("{command} karate.csv --memory 1G --coordinator {url}");
        desk.refuses(&line, &["--memory", "cluster"]);
    }

    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}
