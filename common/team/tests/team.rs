//! Teams of threads, of every size up to more members than bands.

use mmsb_team::{BandSums, Bands, Halo, Solo, Stages, TeamError, on_threads};

const EDGES: [u32; 12] = [0, 3, 4, 10, 11, 19, 20, 26, 30, 31, 37, 40];

/// Terms of very different sizes, whose sum depends on the order of adding.
fn term(node: u32) -> f64 {
    (-1.7_f64).powi(node as i32 * 37 % 61) / 3.0
}

fn band_term(nodes: std::ops::Range<u32>) -> Vec<f64> {
    vec![nodes.clone().map(term).sum(), nodes.len() as f64]
}

#[test]
fn a_sum_has_the_same_bits_in_a_team_of_any_size() {
    let alone = Bands::deal(&EDGES, &Solo).sum(&Solo, band_term).unwrap();
    let plain: f64 = (0..40).map(term).sum();
    assert!((alone[0] / plain - 1.0).abs() < 1e-12);
    assert_ne!(alone[0], plain, "the terms should show their order");
    assert_eq!(alone[1], 40.0);

    for size in 1..=13 {
        let sums = on_threads(size, |team| {
            Bands::deal(&EDGES, &*team).sum(&*team, band_term)
        });
        assert_eq!(sums, vec![Ok(alone.clone()); size]);
    }
}

#[test]
fn members_hold_every_node_once_and_read_their_neighbours() {
    let neighbours = |node: u32| [node * 7 % 40, 39 - node];
    let values: Vec<[u32; 2]> = (0..40).map(|node| [node, 100 + node]).collect();
    for size in 1..=13 {
        on_threads(size, |team| {
            let own = Bands::deal(&EDGES, &*team).own_nodes();
            let everyone = team.concat(own.clone().collect()).unwrap();
            assert_eq!(everyone, Vec::from_iter(0..40));

            let read = own.clone().flat_map(neighbours);
            let halo = Halo::new(&*team, own.clone(), read.clone()).unwrap();
            let held = &values[own.start as usize..own.end as usize];
            let mut all = [held.as_flattened(), &vec![0; 2 * halo.others()]].concat();
            halo.fetch(&*team, 2, &mut all).unwrap();
            for node in read {
                let place = halo.place(node);
                assert_eq!(all[2 * place..][..2], [node, 100 + node]);
                assert!(size == 1 || halo.nodes()[place] == node);
            }
        });
    }
}

#[test]
fn values_that_take_several_rounds_arrive_at_their_places() {
    const WIDTH: usize = 64;
    let value = |node: u32| [node; WIDTH];
    on_threads(3, |team| {
        let own = Bands::deal(&[0, 9001, 9100, 20_000], &*team).own_nodes();
        let read = (0..20_000).filter(|node| node % 7 != team.rank() as u32);
        let halo = Halo::new(&*team, own.clone(), read).unwrap();

        let mut all: Vec<u32> = own.flat_map(value).collect();
        all.resize(all.len() + WIDTH * halo.others(), 0);
        halo.fetch(&*team, WIDTH, &mut all).unwrap();
        assert!(all.into_iter().eq(halo.nodes().into_iter().flat_map(value)));
    });
}

#[test]
fn each_stage_brings_the_values_that_it_is_the_first_to_read() {
    on_threads(3, |team| {
        let own = Bands::deal(&[0, 70, 70, 500], &*team).own_nodes();
        let read = |stage: u32| (0..500).filter(move |node| node % (5 - stage) == 0);
        let halo = Halo::new(&*team, own.clone(), (0..3).flat_map(read)).unwrap();
        let places = |stage| read(stage).map(|node| halo.place(node) as u32);
        let stages = Stages::new(&*team, &halo, (0..3).map(places)).unwrap();

        let mut values: Vec<u8> = own.clone().map(|node| 1 + (node % 200) as u8).collect();
        values.resize(own.len() + halo.others(), 0);
        for stage in 0..3 {
            stages
                .send(&*team, stage, &values, |value, parcel| parcel.push(value))
                .unwrap();
        }
        for stage in 0..3 {
            let take = |parcel: &mut &[u8]| parcel.split_off_first().copied();
            stages
                .receive(&*team, stage as usize, &halo, &mut values, take)
                .unwrap();
            for (&value, node) in values.iter().zip(halo.nodes()) {
                let is_due = own.contains(&node) || (0..=stage).any(|at| node % (5 - at) == 0);
                assert_eq!(value, u8::from(is_due) * (1 + (node % 200) as u8));
            }
        }
    });
}

#[test]
fn members_agree_on_flags_numbers_and_integer_sums() {
    on_threads(3, |team| {
        let rank = team.rank();
        assert_eq!(team.any(rank == 2), Ok(true));
        assert_eq!(team.any(false), Ok(false));
        assert_eq!(team.agree_on(5), Ok(true));
        assert_eq!(team.agree_on(u64::from(rank == 1)), Ok(false));
        let own = vec![rank as i128, -(1 << 100)];
        assert_eq!(team.sum_integers(own), Ok(vec![3, -(3 << 100)]));
    });
}

#[test]
fn a_member_that_leaves_or_falls_out_of_step_is_an_error_and_no_hang() {
    let answers = on_threads(3, |team| (team.rank() != 1).then(|| team.any(true)));
    assert!(matches!(answers[0], Some(Err(TeamError::Lost(_)))));
    assert!(matches!(answers[2], Some(Err(TeamError::Lost(_)))));

    let sums = on_threads(2, |team| {
        Bands::deal(&EDGES, &*team).sum(&*team, |_| vec![1.0; 1 + team.rank()])
    });
    assert_eq!(sums, vec![Err(TeamError::OutOfStep); 2]);
    assert!(BandSums::decode(&[2.0, 0.0, 1.0, 5.0, 1.0]).is_err());
}
