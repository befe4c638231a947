//! The objective pass by pass, and the score of each K.

use mmsb_model::{Criterion, Engine, Fit};
use serde_json::{Value, json};

const POINTS: usize = 400;

pub fn trace(fit: &Fit) -> Value {
    let stride = fit.trace.len().div_ceil(POINTS).max(1);
    let numbered = (1..)
        .zip(&fit.trace)
        .filter(|(_, point)| point.objective.is_finite());
    let kept = numbered.filter(|&(step, _)| (step - 1) % stride == 0 || step == fit.trace.len());
    let points: Vec<(usize, f64)> = kept.map(|(step, point)| (step, point.objective)).collect();
    let (step, objective, caption) = match fit.engine {
        Engine::Gibbs => (
            "Sweep",
            "Log posterior",
            "The best chain. It should wander about one level, without a trend.",
        ),
        Engine::Nested | Engine::Joint => (
            "Pass",
            "Variational bound",
            "The best run. The curve should level off.",
        ),
        _ => (
            "Pass",
            "Objective",
            "The best run. The curve should level off.",
        ),
    };
    let thinned = if stride > 1 {
        format!(" One point in {stride} is drawn.")
    } else {
        String::new()
    };
    json!({ "points": points, "step": step, "objective": objective, "caption": format!("{caption}{thinned}") })
}

pub fn selection(fit: &Fit) -> Option<Value> {
    let selection = fit.selection.as_ref()?;
    let scores: Vec<_> = selection
        .scores
        .iter()
        .filter(|score| score.score.is_finite())
        .collect();
    let criterion = if selection.criterion == Criterion::Bic {
        "BIC"
    } else {
        "Held-out log-likelihood"
    };
    (!scores.is_empty()).then(|| json!({ "criterion": criterion, "scores": scores }))
}
