//! Times as people write them, and the steps that they make.

use crate::*;

/// A link at each of the times, which have bars between them.
fn timed(times: &str, window: &str, order: &str) -> Read {
    let row = |(row, time): (usize, &str)| format!("a{row}\tb{row}\t{time}\n");
    let rows: String = times.split('|').enumerate().map(row).collect();
    let given = |text: &str| (!text.is_empty()).then(|| text.to_owned());
    read_with(format!("source\ttarget\twhen\n{rows}"), |options| {
        options.time = given("when");
        options.window = given(window);
        options.time_order = given(order);
    })
}

#[test]
fn times_become_steps_in_their_order() {
    for (times, window, order, steps) in [
        ("10|9|-1|9.0", "", "", "-1|9|10"),
        ("wave 10|wave 2|wave 1", "", "", "wave 1|wave 2|wave 10"),
        ("post|pre|mid", "", "", "pre|mid|post"),
        ("Mar|January|Feb", "", "", "January|Feb|Mar"),
        ("b|c|a", "", "c,a,b", "c|a|b"),
        (
            "2021-03-04|3rd March 2021|Mar 5, 2021",
            "",
            "",
            "3rd March 2021|2021-03-04|Mar 5, 2021",
        ),
        ("01/02/2021|13/01/2021", "", "", "13/01/2021|01/02/2021"),
        ("02/01/2021|01/13/2021", "", "", "01/13/2021|02/01/2021"),
        (
            "04/03/2021|03/04/2021",
            "",
            "month-first",
            "03/04/2021|04/03/2021",
        ),
        ("2021-Q1|Q4 2020", "", "", "Q4 2020|2021-Q1"),
        (
            "1:05 PM|9:30 am|12:10 AM",
            "",
            "",
            "12:10 AM|9:30 am|1:05 PM",
        ),
        ("3|19|11|-2", "10", "", "-10|0|10"),
        ("0.3|0.29", "0.1", "", "0.2|0.3"),
        (
            "2021-03-07|2021-03-08|2021-03-01",
            "1w",
            "",
            "2021-03-01|2021-03-08",
        ),
        (
            "2021-03-01T23:30-02:00|2021-03-01T23:30Z",
            "1d",
            "",
            "2021-03-01|2021-03-02",
        ),
        ("1614556800|1617235200000", "1mo", "", "2021-03|2021-04"),
        (
            "01/02/21 10:00|02/02/21 11:00|25/03/21 09:00",
            "1mo",
            "",
            "2021-02|2021-03",
        ),
        ("20201231|20210101", "1y", "", "2020|2021"),
    ] {
        let network = timed(times, window, order)
            .unwrap_or_else(|error| panic!("{times}: {error}"))
            .0;
        assert_eq!(network.steps().join("|"), steps);
    }
}

#[test]
fn times_that_cannot_be_ordered_or_do_not_change_are_refused() {
    for (times, window, order, cause) in [
        ("04/03/2021|05/03/2021", "", "", "--time-order month-first"),
        ("13/01/2021|01/13/2021", "", "", "fit neither order"),
        ("1|1", "", "", "change needs two"),
        ("1|2", "10", "", "a shorter --window"),
        ("1|NA|2", "", "", "has no time"),
        ("1|2|3|4|5|6|soon", "", "", "unlike the others"),
        ("a|b|c", "", "a,b", "lacks the time"),
        ("2021-03-01|2021-04-01", "7", "", "--window 7d"),
        ("1|2", "7h", "", "does not fit a day"),
        ("1|2", "0", "", "not a length of time"),
    ] {
        assert_refused(timed(times, window, order), cause);
    }
    assert_warns(timed("red|green", "", ""), "--time-order 'red,green'");
}

#[test]
fn a_column_named_like_a_time_gets_a_note() {
    let (network, reading) = read("source,target,date\na,b,2020-01-01\nb,c,2020-01-02\n").unwrap();
    assert!(!network.timed && format!("{reading:?}").contains("--time date"));
}
