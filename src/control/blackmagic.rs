//! A camera that is set through Blackmagic's REST API, version 1.1.

use std::time::Duration;

use serde_json::{Value, json};
use ureq::http::{Response, StatusCode};
use ureq::{Agent, Body};

use super::{Camera, ExposureSettings, Shutter};
use crate::exposure::Ei;
use crate::stage::Stage;
use crate::text;

const ROUTES: &str = "/control/api/v1";
const SETTING: &str = r#"set its "Web media manager" to enabled, and not to "security only""#;
const USUAL_PATIENCE: Duration = Duration::from_secs(3);
const MOST_READ: u64 = 1 << 16;
/// The specification gives the shutter's angle in hundredths, and some cameras in degrees.
const FULL_TURN: f64 = 360.0;

pub struct Blackmagic {
    base: String,
    agent: Agent,
}

impl Blackmagic {
    pub fn new(address: &str, patience: Option<Duration>) -> Result<Self, String> {
        let address = address
            .trim()
            .trim_end_matches('/')
            .trim_end_matches(ROUTES);
        let host = address.strip_prefix("http://").unwrap_or(address);
        if host.is_empty() || host.contains("://") {
            return Err(format!(
                r#"[camera] blackmagic is a plain address, such as "http://camera.local": {SETTING}"#
            ));
        }
        // Each unit is another camera at the same address, so no connection is kept.
        let settings = Agent::config_builder()
            .timeout_global(Some(patience.unwrap_or(USUAL_PATIENCE)))
            .http_status_as_error(false)
            .max_idle_connections(0)
            .max_redirects(0)
            .proxy(None);
        Ok(Self {
            base: format!("http://{host}{ROUTES}"),
            agent: settings.build().into(),
        })
    }

    /// Null if the camera has no such route, or nothing to say there.
    fn get(&self, route: &str) -> Result<Value, String> {
        let mut answer = reached(self.agent.get(format!("{}{route}", self.base)).call())?;
        match answer.status() {
            StatusCode::OK => {
                let body = answer
                    .body_mut()
                    .with_config()
                    .limit(MOST_READ)
                    .read_to_vec();
                serde_json::from_slice(&body.map_err(|error| explain(&error))?)
                    .map_err(|_| format!("the camera's answer to {route} is not JSON"))
            }
            StatusCode::NO_CONTENT
            | StatusCode::NOT_FOUND
            | StatusCode::NOT_IMPLEMENTED
            | StatusCode::METHOD_NOT_ALLOWED => Ok(Value::Null),
            status if is_secured(status) || status == StatusCode::FORBIDDEN => Err(secured(status)),
            status => Err(format!("the camera answered {route} with {status}")),
        }
    }
}

/// It sends its callers on to HTTPS, or asks for a login.
fn is_secured(status: StatusCode) -> bool {
    status.is_redirection() || status == StatusCode::UNAUTHORIZED
}

fn secured(status: StatusCode) -> String {
    format!("the camera asks for HTTPS or a login ({status}): {SETTING}")
}

fn reached(outcome: Result<Response<Body>, ureq::Error>) -> Result<Response<Body>, String> {
    outcome.map_err(|error| explain(&error))
}

fn explain(error: &ureq::Error) -> String {
    match error {
        ureq::Error::Timeout(_) => "the camera did not answer in time".into(),
        ureq::Error::Io(cause) => {
            format!("the camera cannot be reached ({cause}): check its cable, and {SETTING}")
        }
        other => format!("the camera cannot be reached: {other}"),
    }
}

impl Camera for Blackmagic {
    fn set(&mut self, _serial: &str, Stage { ei, .. }: Stage) -> Result<(), String> {
        let request = self
            .agent
            .put(format!("{}/video/iso", self.base))
            .content_type("application/json");
        match reached(request.send(json!({ "iso": ei }).to_string()))?.status() {
            status if status.is_success() => Ok(()),
            StatusCode::FORBIDDEN => Err(format!(
                "the camera refused EI {ei}: it cannot be changed now"
            )),
            status if is_secured(status) => Err(secured(status)),
            status => Err(format!("the camera refused EI {ei} with {status}")),
        }
    }

    fn examine(&mut self, eis: &[Ei]) -> Result<String, String> {
        let now = self
            .ei()?
            .ok_or_else(|| format!("what answers there has no ISO to set: {SETTING}"))?;
        if let Some(supported) = self.get("/video/supportedISOs")?["supportedISOs"].as_array() {
            let lacking = eis.iter().filter(|ei| !supported.contains(&json!(ei)));
            let lacking: Vec<String> = lacking.map(ToString::to_string).collect();
            if !lacking.is_empty() {
                return Err(format!("the camera has no EI {}", text::list(&lacking)));
            }
        }
        let product = self.get("/system/product")?;
        let name = product["productName"]
            .as_str()
            .unwrap_or("a Blackmagic camera");
        let firmware = product["softwareVersion"].as_str().unwrap_or("unknown");
        Ok(format!("{name}, firmware {firmware}, at EI {now}"))
    }

    fn ei(&mut self) -> Result<Option<Ei>, String> {
        Ok(self.get("/video/iso")?["iso"]
            .as_f64()
            .map(|iso| Ei(iso as u32)))
    }

    fn firmware(&mut self) -> Result<Option<String>, String> {
        Ok(self.get("/system/product")?["softwareVersion"]
            .as_str()
            .map(String::from))
    }

    fn exposure(&mut self) -> Result<ExposureSettings, String> {
        let shutter = self.get("/video/shutter")?;
        let format = self.get("/system/format")?;
        let mode = &self.get("/video/autoExposure")?["mode"];
        let is_off_speed = format["offSpeedEnabled"] == true;
        let rate = if is_off_speed {
            "offSpeedFrameRate"
        } else {
            "frameRate"
        };
        Ok(ExposureSettings {
            is_automatic: shutter["continuousShutterAutoExposure"] == true
                || self.get("/lens/iris")?["continuousApertureAutoExposure"] == true
                || mode
                    .as_str()
                    .is_some_and(|mode| !mode.eq_ignore_ascii_case("off")),
            shutter: match positive(&shutter["shutterAngle"]) {
                Some(angle) if angle > FULL_TURN => Some(Shutter::Degrees(angle / 100.0)),
                Some(angle) => Some(Shutter::Degrees(angle)),
                None => positive(&shutter["shutterSpeed"]).map(Shutter::PerSecond),
            },
            fps: positive(&format[rate]),
            is_off_speed,
            nd_stops: positive(&self.get("/video/ndFilter")?["stop"]),
        })
    }
}

/// The API gives some numbers as text.
fn positive(value: &Value) -> Option<f64> {
    let number = value.as_f64().or_else(|| value.as_str()?.parse().ok());
    number.filter(|&number| number > 0.0)
}
