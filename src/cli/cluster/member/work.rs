//! A member's job, from end to end.

use std::hash::{DefaultHasher, Hash, Hasher};

use mmsb::internal::{FitPart, SharedNetwork};
use mmsb_graph::Part;
use mmsb_model::Needs;
use mmsb_proto::work::folder;
use mmsb_store::Request;
use mmsb_worker::{Conclusion, Failure, Member};

use super::input::{failure, read_request};
use super::output::Output;

pub fn work(member: &Member) -> Result<Conclusion, Failure> {
    let unreadable = |cause| Failure::Failed(format!("its stored input is unreadable: {cause}"));
    let files = member.on_coordinator();
    member.phase("reading");

    let mut request = Request::default();
    if member.is_from_files() {
        request = Request::read(files.open(folder::REQUEST)?).map_err(unreadable)?;
    }
    let output = Output::new(member, &request)?;
    let network = if member.is_from_files() {
        read_request(member, &request)?
    } else {
        let (whole, options) =
            mmsb_store::read_job(files.open(folder::INPUT)?).map_err(unreadable)?;
        SharedNetwork::deal(member.team.clone(), whole, options)
    };

    let part = network.part();
    let monitor = member.monitor(
        part.own(),
        [part.nodes as u64, part.edges()? as u64],
        fingerprint(part)?,
    );
    if member.is_from_files() {
        let provenance = &network.options.provenance;
        provenance
            .notes
            .iter()
            .for_each(|note| member.note(false, note));
        provenance
            .warnings
            .iter()
            .for_each(|warning| member.note(true, warning));
    }
    let is_small = request.output.is_none() && part.nodes < member.shard_from();
    if network.needs == Needs::OnePlace || (network.needs == Needs::Either && is_small) {
        return hand_back(member, &network);
    }

    let fit = network.fit(member.isa, member.memory, &monitor)?;
    if fit.interrupted {
        return Err(Failure::Failed("it was stopped".into()));
    }
    member.phase("writing");
    output.write(FitPart { part, fit: &fit })
}

/// Of the links and attributes, whichever members hold them. A file in the store may change between two teams, and the
/// first one's checkpoints must then not be used.
fn fingerprint(part: Part<'_>) -> Result<u64, Failure> {
    let mut own = 0_u64;
    for (number, (_, layer)) in part.network.layers().enumerate() {
        let mut hasher = DefaultHasher::new();
        (number, part.network.directed).hash(&mut hasher);
        let key = hasher.finish();
        for link in part.sent(&layer.links) {
            let [p, q] = layer.links[link].map(u64::from);
            let mixed =
                (p << 32 | q ^ u64::from(layer.weight(link).to_bits()) << 16).wrapping_mul(key | 1);
            own = own.wrapping_add(mixed ^ mixed >> 29);
        }
    }
    for attribute in &part.network.attributes {
        for entry in part.own().zip(attribute.cells.iter()) {
            let mut hasher = DefaultHasher::new();
            (&attribute.name, entry).hash(&mut hasher);
            own = own.wrapping_add(hasher.finish());
        }
    }
    Ok(part
        .team
        .concat(vec![own])?
        .into_iter()
        .fold(0, u64::wrapping_add))
}

/// The coordinator runs a job over all pairs, or on a small network, by lending out its tiles or its runs.
fn hand_back(member: &Member, network: &SharedNetwork) -> Result<Conclusion, Failure> {
    let whole = network.gather().map_err(failure)?;
    if member.team.rank() == 0 {
        let write =
            |file: &mut dyn std::io::Write| mmsb_store::write_job(file, &whole, &network.options);
        member.on_coordinator().write(folder::HANDED_BACK, write)?;
    }
    Ok(Conclusion::HandedBack)
}
