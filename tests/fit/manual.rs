//! The README and the manual: their commands run and print what they quote, their links lead somewhere, and the
//! README's figures are the measured ones.

use std::fs;
use std::path::{Path, PathBuf};

use crate::{Desk, table};

/// (language, text) of each fenced block.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.map(|block| block.split_once('\n').unwrap())
}

/// The manual's figures are from AVX2. Other instructions may change a last digit.
fn comparable(text: &str) -> String {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && std::env::var_os("MMSB_ISA").is_none() {
        return text.to_owned();
    }
    text.replace(|mark: char| mark.is_ascii_digit(), "")
}

/// Runs a page's commands for one machine, and checks that they printed each text that the page quotes.
fn follow(path: &str) -> Desk {
    let desk = Desk::new();
    fs::create_dir(desk.path("examples")).unwrap();
    for example in fs::read_dir("examples").unwrap() {
        let example = example.unwrap().path();
        fs::copy(&example, desk.path("").join(&example)).unwrap();
    }

    let page = fs::read_to_string(path).unwrap();
    let mut printed = String::new();
    let mut commands = 0;
    for (language, text) in blocks(&page) {
        if language == "text" {
            assert!(
                comparable(&printed).contains(&comparable(text)),
                "{path} quotes\n{text}\nfrom\n{printed}"
            );
        }
        if language != "sh" || text.contains("coordinator") {
            continue;
        }
        for line in text.lines() {
            let line = line.replace("cargo run --release --", "mmsb");
            if let Some(command) = line.split('#').next().unwrap().strip_prefix("mmsb ") {
                printed += &desk.run(command.trim()).0;
                commands += 1;
            }
        }
    }
    assert!(commands > 0, "{path}");
    desk
}

pub fn after_the_page(name: &str) -> Desk {
    follow(&format!("docs/{name}.md"))
}

fn group_of(desk: &Desk, fit: &str, node: &str) -> String {
    let rows = table(&desk.read(&format!("{fit}/memberships.csv")));
    rows.iter().find(|row| row[0] == node).unwrap()[1].clone()
}

#[test]
fn the_readme_runs_and_names_files_that_are_written() {
    let desk = follow("README.md");
    let readme = fs::read_to_string("README.md").unwrap();

    let rows = readme
        .lines()
        .skip_while(|line| !line.starts_with("| in `groups/`"));
    let files: Vec<&str> = rows
        .skip(2)
        .map_while(|row| row.split('`').nth(1))
        .collect();
    assert!(files.len() >= 4);
    for file in files {
        assert!(desk.path("groups").join(file).is_file(), "{file}");
    }

    let help = desk.run("fit --help").0;
    let prose = readme.split("```").step_by(2).collect::<String>();
    for flag in prose
        .split(['`', ' '])
        .filter(|word| word.starts_with("--") && word.contains(char::is_alphabetic))
    {
        assert!(help.contains(&format!("{flag} ")), "{flag}");
    }
}

#[test]
fn the_tutorial_parts_the_instructor_from_the_president() {
    let desk = after_the_page("tutorial");
    assert_ne!(
        group_of(&desk, "karate", "1"),
        group_of(&desk, "karate", "34")
    );
}

#[test]
fn weights_part_two_circles_that_plain_links_join() {
    let desk = after_the_page("weights");
    desk.run("fit examples/les-miserables.csv --values binary -o plain");

    let are_together = |fit| group_of(&desk, fit, "Fantine") == group_of(&desk, fit, "Tholomyes");
    assert_eq!(["novel", "plain"].map(are_together), [false, true]);
}

#[test]
fn the_page_on_exports_runs() {
    let desk = after_the_page("export");
    assert!(desk.path("tables/memberships.parquet").is_file());
}

fn cells(row: &str) -> Vec<&str> {
    row.split('|').map(str::trim).collect()
}

#[test]
fn the_readme_repeats_measured_figures() {
    let readme = fs::read_to_string("README.md").unwrap();
    let section = readme
        .split("\n## ")
        .find(|section| section.starts_with("Speed"))
        .unwrap();
    let measured = ["performance", "scaling"]
        .map(|page| fs::read_to_string(format!("docs/{page}.md")).unwrap())
        .concat();

    // In the measured table, only a network's first row names it.
    let mut network = "";
    let mut runs = Vec::new();
    for row in measured.lines().map(cells) {
        if let [_, name, tool, _, seconds, _, nmi, _] = row[..] {
            network = if name.is_empty() { network } else { name };
            runs.push((network, tool == "PLM", seconds, nmi));
        }
    }

    let rows: Vec<Vec<&str>> = section
        .lines()
        .filter(|line| line.starts_with("| 1"))
        .map(cells)
        .collect();
    assert!(!rows.is_empty());
    for row in rows {
        let network = format!("{}, {}", row[1], row[2].split([' ', ',']).nth(1).unwrap());
        assert!(runs.contains(&(&network, false, row[3], row[4])), "{row:?}");
        assert!(
            row[5].is_empty() || runs.contains(&(&network, true, row[5], row[6])),
            "{row:?}"
        );
    }

    let figures = |text: &str| -> Vec<String> {
        let words = text.split(|mark: char| !mark.is_ascii_digit() && mark != '.');
        words
            .map(|word| word.trim_matches('.').to_owned())
            .collect()
    };
    let known = figures(&measured);
    for figure in figures(section) {
        assert!(known.contains(&figure), "{figure}");
    }
}

/// As GitHub makes them from headings.
fn anchors(page: &str) -> Vec<String> {
    let headings = page.lines().filter(|line| line.starts_with('#'));
    let anchor = |heading: &str| {
        let words = heading
            .trim_start_matches('#')
            .trim()
            .to_lowercase()
            .replace(' ', "-");
        words.replace(
            |mark: char| !mark.is_alphanumeric() && mark != '-' && mark != '_',
            "",
        )
    };
    headings.map(anchor).collect()
}

#[test]
fn every_link_leads_somewhere_and_the_readme_lists_every_page() {
    let readme = fs::read_to_string("README.md").unwrap();
    let mut pages = vec![PathBuf::from("README.md")];
    for entry in fs::read_dir("docs").unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().to_str().unwrap();
        assert!(readme.contains(&format!("(docs/{name})")), "{name}");
        if name.ends_with(".md") {
            pages.push(path);
        }
    }

    for page in pages {
        let text = fs::read_to_string(&page).unwrap();
        let prose = text.split("```").step_by(2).collect::<String>();
        let links = prose
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap());

        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let folder = page.parent().unwrap_or(Path::new(""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                folder.join(file)
            };
            assert!(target.exists(), "{page:?}: {link}");
            if !anchor.is_empty() {
                let known = anchors(&fs::read_to_string(target).unwrap());
                assert!(
                    known.iter().any(|known| known == anchor),
                    "{page:?}: {link}"
                );
            }
        }
    }
}
