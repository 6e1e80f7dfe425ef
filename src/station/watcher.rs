//! The thread that owns the source: it watches the signal, previews it, measures on request and reconnects.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use super::advice::{Advice, advise};
use super::measuring::{conclude, thumbnail};
use crate::capture::sim::{Rig, Scene};
use crate::capture::{Poll, Source, Spec};
use crate::error::Error;
use crate::exposure::{Conditions, Ei};
use crate::frame::Frame;
use crate::measure::{Analyser, Measurement, Request, View};

const PREVIEW_EVERY: Duration = Duration::from_millis(300);
/// No frame for this long is a lost signal; before the first, a card may take longer.
const LOST_AFTER: Duration = Duration::from_secs(1);
const FIRST_FRAME: Duration = Duration::from_secs(4);
/// A source that stays silent this long is opened afresh.
const REOPEN_AFTER: Duration = Duration::from_secs(6);
const RETRY_EVERY: Duration = Duration::from_millis(400);
const TICK: Duration = Duration::from_millis(40);

#[derive(Debug)]
pub enum Order {
    /// The number comes back with the news, so that a cancelled step's is known as such.
    Measure(u64, Box<Request>),
    Cancel,
    /// What a tester would do to a real camera: change its EI, or put another in its place.
    Simulate(Ei, Option<Box<Rig>>),
}

#[derive(Debug)]
pub enum News {
    Preview(Box<Preview>),
    Lost(String),
    /// The frames taken, and those wanted.
    Progress(u64, usize, Option<usize>),
    Measured(u64, Box<Measurement>, Vec<u8>),
}

#[derive(Debug)]
pub struct Preview {
    pub format: String,
    /// As the source states it, and as frames really arrive.
    pub stated_fps: Option<f32>,
    pub seen_fps: Option<f64>,
    pub view: View,
    pub measurement: Measurement,
    pub advice: Vec<Advice>,
}

struct Watcher<F> {
    spec: Spec,
    scene: Scene,
    trial: Request,
    tell: F,
    source: Option<Source>,
    step: Option<(u64, Analyser)>,
    is_lost: bool,
    /// When the signal counts as lost, unless a frame comes first.
    deadline: Instant,
    previewed: Option<Instant>,
    /// Frames since that moment, and their smoothed rate.
    rate: (u32, Option<f64>),
}

/// The thread ends when the sender is dropped. `trial` says how previews are analysed.
pub fn spawn(spec: Spec, mut trial: Request, tell: impl Fn(News) + Send + 'static) -> Sender<Order> {
    let (orders, received) = channel();
    let scene = super::scene_for(&trial);
    trial.conditions = Conditions { frames: None, ..trial.conditions };
    let watcher = Watcher {
        spec,
        scene,
        trial,
        tell,
        source: None,
        step: None,
        is_lost: false,
        deadline: Instant::now(),
        previewed: None,
        rate: (0, None),
    };
    std::thread::spawn(move || watcher.run(&received));
    orders
}

impl<F: Fn(News)> Watcher<F> {
    fn run(mut self, orders: &Receiver<Order>) {
        let mut rest = Duration::ZERO;
        loop {
            match orders.recv_timeout(std::mem::take(&mut rest)) {
                Ok(order) => self.obey(order),
                Err(RecvTimeoutError::Timeout) => rest = self.look(),
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }

    fn obey(&mut self, order: Order) {
        match order {
            Order::Cancel => self.step = None,
            Order::Measure(number, request) => {
                // A recording starts again from its beginning.
                self.source.take_if(|source| !source.is_live());
                self.source.iter_mut().for_each(Source::discard_pending);
                self.step = Some((number, Analyser::new(*request, self.spec.is_live())));
            }
            Order::Simulate(ei, unit) => {
                let Spec::Simulated(rig) = &mut self.spec else { return };
                unit.into_iter().for_each(|unit| *rig = unit);
                (self.scene.ei, self.scene.rig) = (ei, (**rig).clone());
                self.source
                    .iter()
                    .filter_map(Source::simulator)
                    .for_each(|feed| feed.change(|scene| *scene = self.scene.clone()));
            }
        }
    }

    /// Takes at most one frame. Returns how long nothing more need be done.
    fn look(&mut self) -> Duration {
        if self.source.is_none() {
            self.deadline = Instant::now() + FIRST_FRAME;
            self.source = Source::open(&self.spec, &self.scene).map_err(|error| self.lose(&error.to_string())).ok();
        }
        let Some(source) = &mut self.source else { return RETRY_EVERY };
        let is_live = source.is_live();
        match source.poll(TICK) {
            Ok(Poll::Frame(frame)) => {
                self.take(frame);
                if !is_live && self.step.is_none() {
                    self.source = None;
                    return REOPEN_AFTER;
                }
            }
            Ok(Poll::Waiting) if Instant::now() < self.deadline => {}
            Ok(Poll::Waiting) => {
                self.lose("no picture is coming");
                self.source.take_if(|_| self.deadline.elapsed() > REOPEN_AFTER);
            }
            Err(Error::NoSignal(cause)) => self.lose(&cause),
            Ok(Poll::End) if !is_live => {
                self.conclude();
                self.source = None;
            }
            ended => {
                self.lose(&ended.err().map_or("the source has ended".into(), |error| error.to_string()));
                self.source = None;
                return RETRY_EVERY;
            }
        }
        Duration::ZERO
    }

    fn take(&mut self, frame: Frame) {
        self.deadline = Instant::now()
            + LOST_AFTER.max(Duration::from_secs_f32(3.0 / frame.metadata.frames_per_second.unwrap_or(24.0).max(0.1)));
        self.rate.0 += 1;
        if let Some((number, analyser)) = &mut self.step {
            analyser.push(frame);
            (self.tell)(News::Progress(*number, analyser.taken(), analyser.wanted()));
            if !analyser.wants_more() {
                self.conclude();
            }
        } else if self.is_lost || self.previewed.is_none_or(|when| when.elapsed() > PREVIEW_EVERY) {
            self.preview(frame);
        }
    }

    fn preview(&mut self, frame: Frame) {
        let since = self.previewed.replace(Instant::now()).filter(|_| !self.is_lost && self.spec.is_live());
        let now = since.map(|since| f64::from(self.rate.0) / since.elapsed().as_secs_f64());
        self.rate = (0, now.map(|now| self.rate.1.map_or(now, |before| before + 0.2 * (now - before))));
        self.is_lost = false;

        let stated_fps = frame.metadata.frames_per_second;
        let mut analyser = Analyser::new(self.trial.clone(), false);
        analyser.push(frame);
        let analysis = analyser.finish();
        let (advice, measurement) = (advise(&analysis), analysis.measurement);
        let (Some(view), Some(format)) = (analysis.view, measurement.format.clone()) else { return };
        (self.tell)(News::Preview(Box::new(Preview {
            format,
            stated_fps,
            seen_fps: self.rate.1,
            view,
            measurement,
            advice,
        })));
    }

    fn lose(&mut self, cause: &str) {
        if !std::mem::replace(&mut self.is_lost, true) {
            (self.tell)(News::Lost(cause.into()));
        }
        self.step.iter_mut().for_each(|(_, analyser)| analyser.lose_signal(cause));
        self.conclude();
    }

    fn conclude(&mut self) {
        let Some((number, analyser)) = self.step.take() else { return };
        let analysis = conclude(analyser, self.source.as_ref().map_or(0, Source::dropped));
        let overlay = thumbnail(&analysis);
        (self.tell)(News::Measured(number, Box::new(analysis.measurement), overlay));
    }
}
