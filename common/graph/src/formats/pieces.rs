//! A team reads a file, or the parts of one table. Each member takes a run of the bytes, and the
//! result is that of reading them all in turn.

use std::path::Path;

use mmsb_team::Team;

use super::dispatch::read_into;
use super::edge_list::RowCounts;
use super::piece::{Layout, Outcome, Piece};
use crate::error::{Result, refuse};
use crate::input::Bytes;
use crate::table::AmbiguousLines;
use crate::text::counted;
use crate::{Builder, Files, InputFile, ReadError, ReadOptions, Reading, Scattered};

/// `name` is that of the file or the folder, and `side` opens the tables that options name. The first
/// member's account is complete; the others' have the counts.
///
/// # Errors
/// As for [`read`](crate::read), the same for all members; or if a member is lost.
pub fn read_files(
    team: &dyn Team,
    files: &[InputFile],
    name: &Path,
    side: &dyn Files,
    options: &ReadOptions,
) -> Result<(Scattered, Reading)> {
    let read = || {
        let mut builder = match read_list(team, files, options, true)? {
            Attempt::Read(builder) => *builder,
            Attempt::NoList => read_by_first(team, files, options)?,
            Attempt::Miscut => match read_list(team, files, options, false)? {
                Attempt::Read(builder) => *builder,
                _ => refuse!("the file changed while it was read; read it again"),
            },
        };
        builder.reading.gzip |= files.iter().any(|file| file.was_gzip);
        if files.len() > 1 {
            builder
                .reading
                .note(format!("joined {}", counted(files.len(), "part file")));
        }
        builder.finish_in(team, side)
    };
    read().map_err(|error| error.in_file(name))
}

/// A format that cannot be cut is read by the first member.
fn read_by_first(team: &dyn Team, files: &[InputFile], options: &ReadOptions) -> Result<Builder> {
    let [file] = files else {
        refuse!("only an edge list, as text or Parquet, can be read in parts; name one file");
    };
    let mut builder = Builder::new(options);
    let mut read = || match team.rank() {
        0 => read_into(Bytes::new(file.whole()?)?, &file.name, &mut builder),
        _ => Ok(()),
    };
    ReadError::agree(team, read().map_err(|error| error.in_file(&file.name)))?;
    Ok(builder)
}

enum Attempt {
    Read(Box<Builder>),
    NoList,
    Miscut,
}

/// The first file that has rows to judge by, or failing that, the first that can be judged.
fn judge(files: &[InputFile], options: &ReadOptions) -> Result<(usize, Builder, Option<Layout>)> {
    let judge_one = |index: usize| {
        let mut builder = Builder::new(options);
        let layout = Layout::judge(&files[index], files.len() == 1, &mut builder);
        let layout = layout.map_err(|error| error.in_file(&files[index].name))?;
        Ok::<_, ReadError>((index, builder, layout))
    };

    let mut best = judge_one(0);
    for index in 1..files.len() {
        match &best {
            Ok((.., None)) => break,
            Ok((.., Some(layout))) if layout.has_rows => break,
            Err(error) if error.io_kind().is_some() => break,
            _ => {}
        }
        let next = judge_one(index);
        let has_rows = matches!(&next, Ok((.., Some(layout))) if layout.has_rows);
        if has_rows || (best.is_err() && next.is_ok()) {
            best = next;
        }
    }
    best
}

fn read_list(
    team: &dyn Team,
    files: &[InputFile],
    options: &ReadOptions,
    may_cut: bool,
) -> Result<Attempt> {
    let (model, mut builder, Some(layout)) = ReadError::agree(team, judge(files, options))? else {
        return Ok(Attempt::NoList);
    };

    let mut counts = RowCounts::default();
    let mut of_text = Reading::default();
    let mut outcomes = Vec::new();
    let mut read_own = || {
        for (index, range) in own_ranges(team, files, |file| {
            Ok(may_cut && layout.can_cut(file, options)?)
        })? {
            let file = &files[index];
            let piece = Piece {
                file,
                range,
                layout: &layout,
                is_model: index == model,
            };
            let mut outcome = Outcome::default();
            let result = piece.read(&mut builder, &mut counts, &mut outcome, &mut of_text);
            outcomes.push(encode(index, outcome));
            result.map_err(|error| error.in_file(&file.name))?;
        }
        Ok::<_, ReadError>(())
    };
    let result = read_own();

    let (own_before, _) = team.count_before(outcomes.len())?;
    let last_own = (own_before + outcomes.len()).saturating_sub(1);
    let pieces: Vec<_> = team.concat(outcomes)?.into_iter().map(decode).collect();
    if pieces.iter().any(|(_, outcome)| outcome.is_miscut) {
        return Ok(Attempt::Miscut);
    }
    ReadError::agree(
        team,
        result.map_err(|error| error.after_lines(lines_before(&pieces, last_own))),
    )?;

    let reading = &mut builder.reading;
    report_encoding(team, of_text, reading)?;
    ambiguous_lines(&pieces).report(reading);
    team.add_up([
        &mut counts.links,
        &mut counts.repeated_headers,
        &mut counts.with_doubtful_end,
        &mut counts.lone_nodes,
        &mut counts.totals,
    ])?;
    layout
        .reader
        .report(&counts, reading)
        .map_err(|error| error.in_file(&files[model].name))?;
    Ok(Attempt::Read(Box::new(builder)))
}

/// Each (file, range) of this member. A file that is not cut goes to the holder of its first byte.
fn own_ranges(
    team: &dyn Team,
    files: &[InputFile],
    can_cut: impl Fn(&InputFile) -> Result<bool>,
) -> Result<Vec<(usize, std::ops::Range<u64>)>> {
    let total = files.iter().map(|file| file.content.size()).sum();
    let own = team.portion(team.rank(), total);

    let mut ranges = Vec::new();
    let mut start = 0;
    for (index, file) in files.iter().enumerate() {
        let size = file.content.size();
        let [from, to] = [own.start, own.end].map(|at| at.saturating_sub(start).min(size));
        start += size;
        if from == to {
            continue;
        }
        if to - from == size || can_cut(file).map_err(|error| error.in_file(&file.name))? {
            ranges.push((index, from..to));
        } else if from == 0 {
            ranges.push((index, 0..size));
        }
    }
    Ok(ranges)
}

/// A piece's file and outcome, as they travel. No line has the number 0.
fn encode(file: usize, outcome: Outcome) -> [usize; 7] {
    let ambiguous = outcome.ambiguous;
    [
        file,
        outcome.lines,
        outcome.is_miscut.into(),
        ambiguous.comments,
        ambiguous.marked_rows,
        ambiguous.first_doubtful_comment.unwrap_or(0),
        ambiguous.first_spanning_row.unwrap_or(0),
    ]
}

fn decode(
    [
        file,
        lines,
        is_miscut,
        comments,
        marked_rows,
        doubtful,
        spanning,
    ]: [usize; 7],
) -> (usize, Outcome) {
    let line = |line: usize| (line > 0).then_some(line);
    let outcome = Outcome {
        lines,
        is_miscut: is_miscut > 0,
        ambiguous: AmbiguousLines {
            comments,
            marked_rows,
            first_doubtful_comment: line(doubtful),
            first_spanning_row: line(spanning),
        },
    };
    (file, outcome)
}

/// The lines of its file that precede the piece at a place.
fn lines_before(pieces: &[(usize, Outcome)], place: usize) -> usize {
    let earlier = pieces[..place].iter().rev();
    let of_file = earlier.take_while(|(file, _)| *file == pieces[place].0);
    of_file.map(|(_, outcome)| outcome.lines).sum()
}

fn ambiguous_lines(pieces: &[(usize, Outcome)]) -> AmbiguousLines {
    let mut all = AmbiguousLines::default();
    for (place, (_, Outcome { ambiguous, .. })) in pieces.iter().enumerate() {
        let in_file = |line: usize| line + lines_before(pieces, place);
        all.append(AmbiguousLines {
            first_doubtful_comment: ambiguous.first_doubtful_comment.map(in_file),
            first_spanning_row: ambiguous.first_spanning_row.map(in_file),
            ..*ambiguous
        });
    }
    all
}

/// That of the first member that had to guess, or else of the first that read text.
fn report_encoding(team: &dyn Team, own: Reading, reading: &mut Reading) -> Result<()> {
    let texts: Vec<String> = own.encoding.into_iter().chain(own.warnings).collect();
    let all = team.gather_texts(&texts)?;
    let guessed = all.iter().find(|texts| texts.len() > 1);
    if let Some(texts) = guessed.or(all.iter().find(|texts| !texts.is_empty())) {
        reading.encoding = Some(texts[0].clone());
        reading.warnings.extend(texts.get(1).cloned());
    }
    Ok(())
}
