//! The objective pass by pass, and the score of each K.

use mmsb_model::{Criterion, Engine, Fit};
use serde_json::{Value, json};

/// About one for each pixel of the chart's width.
const MOST_POINTS: usize = 400;

pub fn trace(fit: &Fit) -> Value {
    let stride = fit.trace.len().div_ceil(MOST_POINTS).max(1);
    let mut points = Vec::new();
    for (index, point) in fit.trace.iter().enumerate() {
        let is_drawn = index % stride == 0 || index + 1 == fit.trace.len();
        if is_drawn && point.objective.is_finite() {
            points.push((index + 1, point.objective));
        }
    }

    let (step, objective, caption) = match fit.engine {
        Engine::Gibbs => (
            "Sweep",
            "Log posterior",
            "The best chain. It should wander about one level, without a trend.",
        ),
        Engine::Nested | Engine::Joint => (
            "Pass",
            "Objective",
            "The best run. The curve should level off.",
        ),
        _ => (
            "Pass",
            "Objective",
            "The best run. The curve should level off.",
        ),
    };
    let mut caption = caption.to_owned();
    if stride > 1 {
        caption.push_str(&format!(" One point in {stride} is drawn."));
    }

    json!({ "points": points, "step": step, "objective": objective, "caption": caption })
}

pub fn selection(fit: &Fit) -> Option<Value> {
    let selection = fit.selection.as_ref()?;
    let mut scores = selection.scores.clone();
    scores.retain(|score| score.score.is_finite());
    if scores.is_empty() {
        return None;
    }

    let criterion = match selection.criterion {
        Criterion::Bic => "BIC",
        Criterion::Description => "Saving in describing the links",
        _ => "Held-out log-likelihood",
    };
    Some(json!({ "criterion": criterion, "scores": scores }))
}
