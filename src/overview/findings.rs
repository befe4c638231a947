//! What the attributes, the covariates and the steps in time showed.

use std::io::{self, Write};

use mmsb_model::{Association, Effect, Fit};

use super::names::{column_width, short};
use crate::changes::movers;
use crate::fit_part::FitPart;

const LISTED: usize = 5;
const LISTED_ATTRIBUTES: usize = 8;
/// An effect is listed if it lies so many standard errors from 0.
const CLEAR_ERRORS: f64 = 2.0;

pub fn attributes(out: &mut impl Write, fit: &Fit) -> io::Result<()> {
    let mut strongest: Vec<&Association> = fit.associations.iter().collect();
    strongest.sort_by(|a, b| {
        a.p_value
            .total_cmp(&b.p_value)
            .then(b.strength.total_cmp(&a.strength))
    });
    strongest.truncate(LISTED_ATTRIBUTES);
    if strongest.is_empty() {
        return Ok(());
    }

    let name = |association: &&Association| {
        short(&association.attribute)
            + if association.of_targets {
                " (targets)"
            } else {
                ""
            }
    };
    let names: Vec<String> = strongest.iter().map(name).collect();
    let width = column_width(&names, "attribute".len());

    writeln!(out, "\n{:width$}  follows the groups  p-value", "attribute")?;
    for (name, association) in names.iter().zip(strongest) {
        writeln!(
            out,
            "{name:width$}  {:18.2}  {:7.3}",
            association.strength, association.p_value
        )?;
    }
    Ok(())
}

pub fn effects(out: &mut impl Write, fit: &Fit) -> io::Result<()> {
    let Some(effects) = &fit.effects else {
        return Ok(());
    };

    let errors = |effect: &Effect<'_>| effect.estimate / effect.standard_error;
    let mut clearest = effects.all();
    clearest.retain(|effect| errors(effect) >= CLEAR_ERRORS);
    clearest.sort_by(|a, b| errors(b).total_cmp(&errors(a)));
    if clearest.is_empty() {
        return writeln!(
            out,
            "\nno covariate clearly favours a group; effects.csv has the estimates"
        );
    }

    writeln!(
        out,
        "\nclearest effects on the log odds of a group, with standard errors"
    )?;
    for effect in clearest.iter().take(LISTED) {
        let term = match effect.level {
            "" => format!("{}, for each 1", short(effect.covariate)),
            level => format!("{} {}", short(effect.covariate), short(level)),
        };
        let group = short(&fit.groups[effect.group]);
        let digits = (1.0 - effect.standard_error.log10().floor()).clamp(0.0, 12.0) as usize;
        writeln!(
            out,
            "  {term}: group {group} {:+.digits$} ({:.digits$})",
            effect.estimate, effect.standard_error
        )?;
    }
    Ok(())
}

pub fn changes(out: &mut impl Write, FitPart { part, fit }: FitPart<'_>) -> io::Result<()> {
    let Some(timeline) = &fit.best().timeline else {
        return Ok(());
    };

    let steps = part.network.steps();
    let movers = movers(part.network, timeline);
    writeln!(
        out,
        "\nover {} steps, {} of the nodes changed their main group; timeline.csv has each step",
        steps.len(),
        movers.len()
    )?;

    for mover in movers.iter().take(LISTED) {
        let stay = |&(step, group): &(usize, usize)| {
            format!(
                "group {} from time {}",
                short(&fit.groups[group]),
                short(steps[step])
            )
        };
        let stays: Vec<String> = mover.stays.iter().take(3).map(stay).collect();
        let more = if mover.stays.len() > stays.len() {
            ", …"
        } else {
            ""
        };
        writeln!(
            out,
            "  {}: {}{more}",
            short(part.network.names.get(mover.node)),
            stays.join(", ")
        )?;
    }
    Ok(())
}
