//! Stored files of every released version still open, whole. The fixtures are never written again.

use mmsb_graph::{Mode, Unlisted, Values};
use mmsb_model::{Blocks, Criterion, Engine, Groups, Memberships, Model};
use mmsb_store::*;

const DENSE: &[u8] = include_bytes!("fixtures/v1-joint.mmsb");
const MODELS: [(&[u8], Model, Engine, usize); 5] = [
    (DENSE, Model::Mmsb, Engine::Joint, 2),
    (
        include_bytes!("fixtures/v1-corrected.mmsb"),
        Model::DegreeCorrected,
        Engine::Sparse,
        2,
    ),
    (
        include_bytes!("fixtures/v1-many-groups.mmsb"),
        Model::DegreeCorrected,
        Engine::Sparse,
        257,
    ),
    (
        include_bytes!("fixtures/v1-mixture.mmsb"),
        Model::Mixture,
        Engine::Sparse,
        2,
    ),
    (
        include_bytes!("fixtures/v1-cosine.mmsb"),
        Model::Cosine,
        Engine::Gibbs,
        2,
    ),
];

#[test]
fn version_1_models_open_and_lose_nothing() {
    for (bytes, model, engine, groups) in MODELS {
        let (network, fit) = read_model(bytes).unwrap();
        assert_eq!((fit.model, fit.engine, fit.k()), (model, engine, groups));
        let mut again = Vec::new();
        write_model(&mut again, &network, &fit).unwrap();
        assert!(again == bytes, "{model} was written back differently");
    }
    let (network, fit) = read_model(DENSE).unwrap();
    assert_eq!(
        (
            network.nodes(),
            network.unlisted,
            network.relations[1].values
        ),
        (6, Unlisted::Zero, Values::Count)
    );
    assert_eq!(fit.groups, ["left", "right"]);
    assert_eq!(fit.best().memberships.labels(), [0, 0, 0, 1, 1, 1]);
    assert_eq!(
        read_model(MODELS[1].0)
            .unwrap()
            .1
            .selection
            .unwrap()
            .criterion,
        Criterion::Bic
    );
    let many = read_model(MODELS[2].0).unwrap().1;
    assert!(matches!(
        (&many.best().memberships, &many.best().blocks[0]),
        (Memberships::Top { .. }, Blocks::Sparse(_))
    ));
}

#[test]
fn a_version_1_job_opens_and_loses_nothing() {
    let bytes = include_bytes!("fixtures/v1.job");
    let (network, options) = read_job(&bytes[..]).unwrap();
    assert_eq!(
        (options.groups, options.seed, options.rho),
        (Groups::Exactly(2), 7, Some(0.1))
    );
    assert!(options.init.is_some() && options.prior.is_some() && options.blocks.is_some());
    mmsb_model::check(&network, &options).unwrap();

    // Written again, it is the same but for the fields that have been added since.
    let mut again = Vec::new();
    write_job(&mut again, &network, &options).unwrap();
    let added = b"\x65names\x80";
    assert_eq!(again.len(), bytes.len() + added.len());
    assert!(again.windows(added.len()).any(|part| part == added));
    assert_eq!(read_job(&again[..]).unwrap(), (network, options));

    assert!(matches!(
        read_model(&bytes[..]),
        Err(StoreError::Foreign("model"))
    ));
}

#[test]
fn a_version_1_request_opens() {
    let request = Request::read(&include_bytes!("fixtures/v1.request")[..]).unwrap();
    assert_eq!(request.input, "karate.csv");
    assert!(request.flags.contains(&("seed".into(), "7".into())));
    assert!(
        request
            .stored_paths()
            .eq(["karate-clubs.csv", "karate.csv"])
    );
}

#[test]
fn any_cut_or_changed_byte_is_refused() {
    for place in 0..DENSE.len() {
        let mut changed = DENSE.to_vec();
        changed[place] ^= 1 << (place % 8);
        assert!(
            read_model(&changed[..]).is_err() && read_model(&DENSE[..place]).is_err(),
            "byte {place}"
        );
    }
    assert!(matches!(
        read_model(&[DENSE, b"x"].concat()[..]),
        Err(StoreError::Damaged(_))
    ));
}

#[test]
fn a_fit_that_does_not_match_its_network_is_refused_though_its_checksum_holds() {
    let mut bytes = Vec::new();
    write_model(
        &mut bytes,
        &read_model(MODELS[2].0).unwrap().0,
        &read_model(DENSE).unwrap().1,
    )
    .unwrap();
    assert!(matches!(
        read_model(&bytes[..]),
        Err(StoreError::Damaged(_))
    ));
}

#[test]
fn fits_of_two_modes_with_covariates_and_over_time_open_and_lose_nothing() {
    let opened = |bytes: &[u8]| {
        let (network, fit) = read_model(bytes).unwrap();
        let mut again = Vec::new();
        write_model(&mut again, &network, &fit).unwrap();
        assert!(again == bytes, "{} was written back differently", fit.model);
        (network, fit)
    };

    let (network, fit) = opened(include_bytes!("fixtures/v1-two-modes.mmsb"));
    assert_eq!(network.names.of(Mode::Targets), 18..32);
    assert_eq!(fit.block_groups(), [0..2, 2..5]);

    let (network, fit) = opened(include_bytes!("fixtures/v1-covariates.mmsb"));
    assert_eq!((network.attributes.len(), fit.associations.len()), (3, 3));
    assert_eq!(fit.effects.unwrap().all().len(), 8);

    let (network, fit) = opened(include_bytes!("fixtures/v1-time.mmsb"));
    assert_eq!(network.steps(), ["1", "2", "3"]);
    assert!(fit.best().timeline.as_ref().unwrap().presence.rows() > 2 * network.nodes());
}

#[test]
fn a_version_2_job_opens_with_its_attributes_and_covariates() {
    let (network, options) = read_job(&include_bytes!("fixtures/v2-covariates.job")[..]).unwrap();
    assert_eq!(options.covariates, ["kind", "score"]);
    assert_eq!((network.nodes(), network.attributes.len()), (60, 3));
    mmsb_model::check(&network, &options).unwrap();
}
