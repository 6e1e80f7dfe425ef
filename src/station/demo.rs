//! A simulated production line, and the history that it has behind it.

use std::path::Path;
use std::sync::Arc;

use jiff::SignedDuration;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{Config, Station};
use crate::chart::Chart;
use crate::error::{Error, Result};
use crate::frame::Frame;
use crate::measure::{Analyser, Request};
use crate::qualify::{Plan, Run};
use crate::report::Laboratory;
use crate::sim::{Rig, SimulatedCamera};
use crate::store::Store;

const REFERENCE: &str = "SIM-REF";
/// Runs in the history. The newest few are made before the app starts, and the rest while it runs.
const PAST_RUNS: u64 = 72;
const AT_ONCE: u64 = 4;
/// The first serial that the line will bring.
const FIRST_NEW: u64 = 1001;
/// The number of units after which the line's faults come round again.
const LINE_LENGTH: u64 = 18;

/// The serial of the line's next unit, when there are `runs` already.
pub fn next_serial(runs: usize) -> String {
    format!("SIM-{}", FIRST_NEW + runs as u64)
}

/// The camera that bears a serial. By its number, the line brings good units with a faulty one
/// among every two or three: with a dead row, noisy, with a dead column, weak in blue, and so on.
pub fn unit(serial: &str) -> Rig {
    if serial.eq_ignore_ascii_case(REFERENCE) {
        return sound_unit(0);
    }
    let digits = serial.chars().filter_map(|c| c.to_digit(10));
    let number = digits.fold(0u64, |number, digit| {
        (number * 10 + u64::from(digit)) % 1_000_000_007
    });
    let mut rig = sound_unit(number);
    match (number + LINE_LENGTH - FIRST_NEW % LINE_LENGTH) % LINE_LENGTH {
        1 => rig.dead_row = Some(rig.height * 3 / 10),
        2 => rig.read_noise *= 1.6,
        4 => {
            rig.dead_column = Some(rig.width * 9 / 20);
            rig.stuck = 150;
        }
        6 => rig.blue_balance = -0.6,
        9 => rig.full_well *= 0.62,
        11 => rig.gain_step = 0.12,
        13 => rig.misrating = 0.55,
        16 => rig.row_noise = 0.4,
        _ => {}
    }
    rig
}

fn sound_unit(seed: u64) -> Rig {
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let usual = Rig::default();
    let mut spread = |width: f64| width * (random.random::<f64>() + random.random::<f64>() - 1.0);
    Rig {
        width: 960,
        height: 540,
        fill: 0.88,
        seed,
        roll: spread(2.0),
        read_noise: usual.read_noise + spread(0.35),
        full_well: usual.full_well * (1.0 + spread(0.06)),
        misrating: spread(0.07) - 0.04,
        ..usual
    }
}

/// A station with its database in `folder`, which is scratch.
pub fn station(folder: &Path) -> Result<Station> {
    let mut station = Station::new(Config {
        station: "Demo line".into(),
        operator: "Demo".into(),
        source: "sim:width=960,height=540,fill=0.88".into(),
        database: folder.join("demo.db"),
        references: vec![REFERENCE.into()],
        // Each scan brings another simulated camera.
        swap_check: false,
        laboratory: Laboratory {
            name: "Demo laboratory".into(),
            ..Laboratory::default()
        },
        ..Config::default()
    })?;
    // The simulator's chart has exactly the densities of its file.
    station.chart = Arc::new(Chart {
        name: "Simulated DRTC 40".into(),
        serial: Some("SIM".into()),
        calibrated: true,
        ..(*station.chart).clone()
    });
    let plan = station.plans[0]
        .text
        .replace("[limits]\n", "[limits]\nblemishes = { max = 0 }\n");
    station.plans = vec![Plan::parse(&plan).map_err(Error::Usage)?.into()];
    station.firmware = "1.0".into();
    station.is_demo = true;
    make_history(&station)?;
    Ok(station)
}

fn make_history(station: &Station) -> Result<()> {
    let mut store = Store::open(&station.config.database)?;
    for age in 0..AT_ONCE {
        store.save(&past_run(station, age)?)?;
    }
    let older = station.clone();
    // On one thread of its own, so that the live camera is never kept waiting.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .map_err(Error::usage)?;
    pool.spawn(move || {
        for age in AT_ONCE..PAST_RUNS {
            // This fails once the demo has ended and taken its folder away.
            if past_run(&older, age)
                .and_then(|run| store.save(&run))
                .is_err()
            {
                return;
            }
        }
    });
    Ok(())
}

fn has_new_firmware(age: u64) -> bool {
    age < 30 && age.is_multiple_of(3)
}

/// Really simulated and measured, on small frames. The line's full well has been sinking of late,
/// and every third recent unit has a new firmware that makes it noisy.
fn past_unit(age: u64) -> (String, Rig) {
    let is_reference = age % 9 == 4;
    let is_retest = age % 22 == 1;
    let number = FIRST_NEW - 1 - age - u64::from(is_retest);
    let serial = if is_reference {
        REFERENCE.into()
    } else {
        format!("SIM-{number:04}")
    };
    let mut rig = if is_reference {
        Rig {
            seed: age,
            ..sound_unit(0)
        }
    } else if age % 22 == 2 || has_new_firmware(age) {
        Rig {
            read_noise: 7.5,
            ..sound_unit(number)
        }
    } else if age == 8 {
        Rig {
            dead_column: Some(360),
            ..sound_unit(number)
        }
    } else if age == 39 {
        Rig {
            misrating: 0.45,
            ..sound_unit(number)
        }
    } else {
        sound_unit(number)
    };
    if !is_reference {
        rig.full_well *= 1.0 - 0.004 * 24u64.saturating_sub(age) as f64;
    }
    rig.width = 800;
    rig.height = 450;
    rig.fill = 0.96;
    (serial, rig)
}

/// The run that was made `age` runs before the demo started.
fn past_run(station: &Station, age: u64) -> Result<Run> {
    let (serial, rig) = past_unit(age);
    let plan = &station.plans[0];
    let mut run = station
        .start_run(&serial, plan.clone())
        .map_err(Error::usage)?;
    if has_new_firmware(age) {
        run.unit.firmware = "1.1".into();
    }
    for stage in plan.charts() {
        let mut request: Request = station.request(plan, stage);
        request.conditions.frames = Some(1);
        let scene = super::scene_for(&request, rig.clone());
        let format = scene.rgb_format();
        let mut frame =
            Frame::from_samples(format, 3, SimulatedCamera::new(scene).shoot_rgb(&format))
                .map_err(Error::Source)?;
        frame.metadata.simulated = true;
        let mut analyser = Analyser::new(request, false);
        analyser.push(frame).map_err(Error::Source)?;
        let analysis = analyser.finish();
        run.record(analysis.measurement.clone(), analysis.thumbnail());
    }
    run.finish();
    let ago = SignedDuration::from_mins(157 * (age as i64 + 1));
    run.started_at -= ago;
    for step in &mut run.steps {
        step.taken_at -= ago;
    }
    if let Some(outcome) = &mut run.outcome {
        outcome.finished_at -= ago;
    }
    Ok(run)
}
