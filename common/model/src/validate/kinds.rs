//! What the options mean for two modes, for time and with covariates, and which of them those lack.

use std::borrow::Cow;

use mmsb_graph::Unlisted;

use crate::error::{Result, refuse};
use crate::models::{WITH_HUBS, with_hubs_for};
use crate::options::{Groups, Options};
use crate::problem::{Kind, Shape};
use crate::tuning::Tuning;

/// With two modes, one number of groups is that of each. `dc-mmsb` means its form for the kind of network.
pub(crate) fn for_shape<'a>(shape: &Shape, options: &'a Options) -> Cow<'a, Options> {
    if shape.kind == Kind::Plain {
        return Cow::Borrowed(options);
    }

    let mut options = options.clone();
    if let (Kind::TwoMode, Groups::Exactly(groups)) = (shape.kind, options.groups) {
        options.groups = Groups::ByMode(groups, groups);
    }
    if options.model == Some(WITH_HUBS) {
        options.model = Some(with_hubs_for(shape.kind));
    }
    Cow::Owned(options)
}

/// Such as `two modes`, to follow "combined with".
pub(super) fn kind_words(kind: Kind) -> &'static str {
    match kind {
        Kind::Plain => "one mode and no --time",
        Kind::TwoMode => "two modes",
        Kind::Timed => "--time",
    }
}

pub(super) fn check_kind(shape: &Shape, options: &Options) -> Result<()> {
    if shape.kind != Kind::Plain
        && let Some((_, flag)) = options.model_flags().next()
    {
        refuse!(
            "{flag} cannot be combined with {}; leave one of them out",
            kind_words(shape.kind)
        );
    }

    if let Some(sources) = shape.sources {
        return check_two_modes(shape, options, [sources, shape.nodes - sources]);
    }
    if let Groups::ByMode(..) = options.groups {
        refuse!(
            "-k {} is for two kinds of node; give --two-mode, or one number",
            options.groups
        );
    }

    if !options.covariates.is_empty() {
        for (flag, is_given) in [
            ("--prior", options.prior.is_some()),
            ("--blocks", options.blocks.is_some()),
        ] {
            if is_given {
                refuse!("{flag} cannot be combined with --covariates; leave one of them out");
            }
        }
        check_whole_rows(options, "--covariates")?;
    }
    if shape.kind == Kind::Timed {
        if !shape.is_complete() {
            refuse!("missing pairs cannot be combined with --time; leave one of them out");
        }
        check_whole_rows(options, "--time")?;
    }
    Ok(())
}

fn check_whole_rows(options: &Options, flag: &str) -> Result<()> {
    let most = Tuning::default().sizes.many_groups;
    let greatest = match options.groups {
        Groups::Between(_, high) => Some(high),
        _ => options.given_groups(),
    };
    if greatest > Some(most) {
        refuse!("{flag} allows at most {most} groups; give a smaller -k");
    }
    Ok(())
}

fn check_two_modes(shape: &Shape, options: &Options, nodes: [usize; 2]) -> Result<()> {
    for (flag, is_given) in [
        ("--init", options.init.is_some()),
        ("--select", options.select.is_some()),
        (
            "a range of -k",
            matches!(options.groups, Groups::Between(..)),
        ),
    ] {
        if is_given {
            refuse!(
                "{flag} cannot be combined with two modes; give -k as in 6x4, or leave it to be found"
            );
        }
    }

    match options.groups {
        Groups::ByMode(sources, targets) => {
            for ((groups, nodes), mode) in [sources, targets]
                .into_iter()
                .zip(nodes)
                .zip(["sources", "targets"])
            {
                if !(1..=nodes).contains(&groups) {
                    refuse!(
                        "{groups} groups cannot be fitted to {nodes} {mode}; give them from 1 to {nodes}, as in -k 2x3"
                    );
                }
            }
        }
        _ if shape.unlisted == Unlisted::Missing => {
            refuse!(
                "with two modes and --unlisted missing, the groups cannot be counted; give -k, as in 6x4"
            )
        }
        _ => {}
    }
    Ok(())
}
