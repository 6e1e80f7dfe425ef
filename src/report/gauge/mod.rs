//! Gauge studies: how much of the variation that is seen is the measurement's own.
//!
//! The method and its words are those of AIAG's *Measurement Systems Analysis*.

mod anova;
mod file;
mod readings;

use serde::Serialize;

use crate::exposure::Ei;
use crate::measure::Quantity;
use crate::qualify::Limit;
use crate::stage::Mode;
use crate::text::{self, Table};
pub use file::from_file;
pub use readings::{By, GaugeReading, from_runs};

/// A gauge is acceptable up to this share of the spread.
const ACCEPTABLE_PERCENT: f64 = 10.0;
/// Above this one it is not, and between them it is marginal.
const MARGINAL_PERCENT: f64 = 30.0;
/// The width of a measurement's spread, in standard deviations.
const SPREAD: f64 = 6.0;
/// The manual's √2, in the number of categories that a gauge can tell apart.
const CATEGORY_FACTOR: f64 = 1.41;

/// Variations are standard deviations.
#[derive(Debug, Serialize)]
pub struct Study {
    /// None for readings from a file.
    pub ei: Option<Ei>,
    pub mode: Mode,
    pub quantity: Option<Quantity>,
    pub simulated: bool,
    pub parts: usize,
    /// The operators, or the stations.
    pub appraisers: usize,
    pub trials: usize,
    /// Readings that would have unbalanced the study.
    pub left_out: usize,
    pub repeatability: f64,
    pub reproducibility: f64,
    pub grr: f64,
    pub part_variation: f64,
    pub total_variation: f64,
    pub interaction_pooled: bool,
    pub grr_percent: f64,
    /// None if the gauge showed no variation at all.
    pub distinct_categories: Option<u64>,
    pub limit: Option<Limit>,
    /// 6 σ as a share of the span between the limits. For a single limit, it is 3 σ as a share of
    /// the mean's distance from it.
    pub tolerance_percent: Option<f64>,
    pub verdict: String,
}

impl Study {
    pub fn new(readings: &[GaugeReading], limit: Option<Limit>) -> Result<Self, String> {
        let cells = readings::balanced(readings)?;
        let variances = anova::variances(&cells);
        let grr = (variances.repeatability + variances.reproducibility).sqrt();
        let part_variation = variances.part.sqrt();
        let total_variation = grr.hypot(part_variation);
        if total_variation == 0.0 {
            return Err("every reading is the same".into());
        }
        let span = limit.map(|limit| match (limit.min, limit.max) {
            (Some(min), Some(max)) => max - min,
            _ => 2.0 * limit.clearance(variances.mean),
        });
        let grr_percent = 100.0 * grr / total_variation;
        let tolerance_percent = span
            .filter(|&span| span > 0.0)
            .map(|span| 100.0 * SPREAD * grr / span);
        let (parts, appraisers, trials) = (cells.len(), cells[0].len(), cells[0][0].len());
        Ok(Self {
            ei: None,
            mode: Mode::default(),
            quantity: None,
            simulated: false,
            parts,
            appraisers,
            trials,
            left_out: readings.len() - parts * appraisers * trials,
            repeatability: variances.repeatability.sqrt(),
            reproducibility: variances.reproducibility.sqrt(),
            grr,
            part_variation,
            total_variation,
            interaction_pooled: variances.is_pooled,
            grr_percent,
            distinct_categories: (grr > 0.0)
                .then(|| ((CATEGORY_FACTOR * part_variation / grr) as u64).max(1)),
            limit,
            tolerance_percent,
            verdict: verdict(grr_percent, tolerance_percent),
        })
    }
}

fn verdict(grr_percent: f64, tolerance_percent: Option<f64>) -> String {
    let word = |percent: f64| {
        if percent <= ACCEPTABLE_PERCENT {
            "acceptable"
        } else if percent <= MARGINAL_PERCENT {
            "marginal"
        } else {
            "not acceptable"
        }
    };
    let apart = format!("{} for telling these parts apart", word(grr_percent));
    match tolerance_percent {
        Some(percent) => format!("{} for judging by the limits, {apart}", word(percent)),
        None => apart,
    }
}

pub fn table(studies: &[Study]) -> Table {
    let row = |study: &Study| {
        let mut row = vec![
            study.ei.map_or("–".into(), |ei| study.mode.before(ei)),
            study.quantity.map_or("Value", Quantity::label).into(),
        ];
        row.extend(
            [
                study.repeatability,
                study.reproducibility,
                study.grr,
                study.part_variation,
            ]
            .map(|sigma| text::figure(Some(sigma), 5)),
        );
        row.extend(
            [Some(study.grr_percent), study.tolerance_percent]
                .map(|percent| text::figure(percent, 2)),
        );
        row.push(
            study
                .distinct_categories
                .map_or("–".into(), |count| count.to_string()),
        );
        row.push(text::capitalised(&study.verdict));
        row
    };
    let head = [
        ">EI",
        "Quantity",
        ">Repeat σ",
        ">Reprod. σ",
        ">R&R σ",
        ">Parts σ",
        ">% of total",
        ">% of limits",
        ">Categories",
        "Verdict",
    ];
    Table::new(&head, studies.iter().map(row))
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;

    #[test]
    fn the_variances_of_a_model_are_recovered() {
        let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        let mut draw = |sigma: f64| sigma * random.sample::<f64, _>(StandardNormal);
        let biases: Vec<f64> = (0..200).map(|_| draw(0.3)).collect();
        let mut readings = Vec::new();
        for part in 0..200 {
            let size = draw(1.0);
            for (appraiser, bias) in biases.iter().enumerate() {
                let cell = size + bias + draw(0.4);
                let reading = |_| GaugeReading {
                    appraiser: appraiser.to_string(),
                    part: part.to_string(),
                    value: cell + draw(0.2),
                };
                readings.extend((0..2).map(reading));
            }
        }
        let study = Study::new(
            &readings,
            Some(Limit {
                min: Some(-6.0),
                max: Some(6.0),
            }),
        )
        .unwrap();
        assert!(!study.interaction_pooled && (study.repeatability - 0.2).abs() < 0.005);
        assert!(
            (study.reproducibility - 0.5).abs() < 0.03 && (study.part_variation - 1.0).abs() < 0.15
        );
        assert!((study.tolerance_percent.unwrap() - 50.0 * 0.29f64.sqrt()).abs() < 1.5);
        assert!(
            study
                .verdict
                .starts_with("marginal for judging by the limits, not acceptable")
        );
    }
}
