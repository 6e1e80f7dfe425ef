//! The form that a first start leads to, and that `sensito setup` shows again.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crossterm::event::{self, KeyCode};
use ratatui::layout::{Constraint, Layout};
use ratatui::text::Line;

use super::keys::{is_control, pressed};
use super::terminal::Screen;
use super::widgets::form::{Entry, Form};
use super::{theme, widgets};
use crate::error::{Error, Result};
use crate::station::{Config, Station};
use crate::store::Store;
use crate::text;

/// Asks for the settings, starting from `config`, and saves them once they work. False if the user
/// gave up.
pub fn configure(config: Config, path: &Path) -> Result<bool> {
    let shown = |path: Option<&PathBuf>| {
        path.map(|path| path.display().to_string())
            .unwrap_or_default()
    };
    let mut form = Form::new(vec![
        Entry::text(
            "Station",
            &config.station,
            "A name for this station, stored with every run.",
        ),
        Entry::text(
            "Operator",
            &config.operator,
            "Who tests here. It can be changed at each shift.",
        ),
        Entry::text(
            "Laboratory",
            &config.laboratory.name,
            "Printed at the head of certificates.",
        ),
        Entry::text(
            "Address",
            &config.laboratory.address.replace('\n', ", "),
            "The laboratory's address.",
        ),
        Entry::text(
            "Source",
            &config.source,
            "decklink:0 for the first card, gst:PIPELINE, or sim: to try things out.",
        ),
        Entry::text(
            "Chart",
            &shown(config.chart.as_ref()),
            "Your chart's file. Leave it empty for the nominal DRTC.",
        ),
        Entry::text(
            "Plan",
            &shown(config.plan.as_ref()),
            "Your test plan. Leave it empty for the ALEXA-class plan.",
        ),
        Entry::text(
            "Database",
            &shown(Some(&config.database)),
            "Where results are stored. Keep it on a local disk.",
        ),
    ]);
    let mut screen = Screen::open(None)?;
    let mut problem = String::new();
    while !screen.is_told_to_stop() {
        screen.draw(|frame| {
            let heights = [
                Constraint::Length(4),
                Constraint::Length(form.height()),
                Constraint::Fill(1),
                Constraint::Length(1),
            ];
            let [intro, fields, below, foot] = Layout::vertical(heights).areas(frame.area());
            let welcome = format!(
                "These settings go into {}. To look around without a camera, leave and run \
                 `sensito demo`.",
                path.display()
            );
            frame.render_widget(
                widgets::wrapped(vec![
                    Line::styled("Set up this station", theme::ACCENT),
                    Line::from(welcome),
                ]),
                intro,
            );
            form.draw(frame, fields, "Configuration");
            frame.render_widget(
                widgets::wrapped(text::printable(&problem)).style(theme::BAD),
                below,
            );
            let keys = [
                ("Enter", if form.is_on_last() { "save" } else { "next" }),
                ("↑↓", "move"),
                ("^U", "clear"),
                ("^S", "save"),
                ("Esc", "leave"),
            ];
            frame.render_widget(widgets::key_line(&keys, &[], foot.width), foot);
        })?;
        let Some(key) = event::poll(Duration::from_millis(200))?
            .then(event::read)
            .transpose()?
            .as_ref()
            .and_then(pressed)
        else {
            continue;
        };
        match key.code {
            _ if key.code == KeyCode::Esc || is_control(key, 'c') => break,
            _ if is_control(key, 's') || (key.code == KeyCode::Enter && form.is_on_last()) => {
                match save(&form, config.clone(), path) {
                    Ok(()) => return Ok(true),
                    Err(error) => problem = error.to_string(),
                }
            }
            KeyCode::Enter | KeyCode::Tab => form.key(KeyCode::Down.into()),
            _ => form.key(key),
        }
    }
    Ok(false)
}

fn save(form: &Form, mut config: Config, path: &Path) -> Result<()> {
    let [
        station,
        operator,
        laboratory,
        address,
        source,
        chart,
        plan,
        database,
    ] = std::array::from_fn(|index| form.value(index).to_owned());
    let file = |name: String| (!name.is_empty()).then(|| PathBuf::from(name));
    if address != config.laboratory.address.replace('\n', ", ") {
        config.laboratory.address = address;
    }
    config.station = station;
    config.operator = operator;
    config.laboratory.name = laboratory;
    config.source = source;
    config.chart = file(chart);
    config.plan = file(plan);
    config.database =
        file(database).ok_or_else(|| Error::usage("the database needs a file name"))?;
    config.validate().map_err(Error::Usage)?;
    config.resolve(&std::env::current_dir()?);
    Station::new(config.clone())?.connect()?;
    Store::open(&config.database)?;
    config.save(path)
}
