//! What surrounds every screen: tabs and signal above, notices and keys below, help and prompts on
//! top.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Padding, Paragraph};

use super::app::{App, Tab};
use super::shared::{Shared, Signal};
use super::widgets::{self, Keys, form};
use super::{convert, fleet, guide, history, run, setup, theme};
use crate::station::sender::Backlog;
use crate::text::{self, printable};

/// Below this nothing useful fits.
const SMALLEST: (u16, u16) = (60, 18);

const EVERYWHERE: Keys = &[
    ("F2–F6, Tab", "go to another screen"),
    ("? or F1", "this help"),
    ("Ctrl-L", "draw the screen again"),
    ("Ctrl-C", "quit; a test that is running ends with no result"),
];

pub fn draw(frame: &mut Frame, app: &App) {
    let area = frame.area();
    if area.width < SMALLEST.0 || area.height < SMALLEST.1 {
        return frame.render_widget(
            widgets::wrapped("The terminal is too small. Make it 80×24 or more; Ctrl-C leaves."),
            area,
        );
    }
    let shared = &app.shared;
    let notices = widgets::wrapped(notices(shared, app.tab));
    let heights = [
        Constraint::Length(1),
        Constraint::Fill(1),
        Constraint::Length(notices.line_count(area.width).min(5) as u16),
        Constraint::Length(1),
    ];
    let [top, body, notice, foot] = Layout::vertical(heights).areas(area);

    if let Some(guide) = &app.guide {
        frame.render_widget(guide::title(guide), top);
        frame.render_widget(Line::from(states(shared)).right_aligned(), top);
    } else {
        header(frame, top, app);
    }
    let (keys, about) = match app.tab {
        _ if let Some(guide) = &app.guide => {
            (guide::draw(frame, body, guide, &app.run_screen, shared), "")
        }
        Tab::Setup => (setup::draw(frame, body, &app.setup, shared), setup::ABOUT),
        Tab::Run => (run::draw(frame, body, &app.run_screen, shared), run::ABOUT),
        Tab::History => (
            history::draw(frame, body, &app.history, shared),
            history::ABOUT,
        ),
        Tab::Fleet => (fleet::draw(frame, body, &app.fleet, shared), fleet::ABOUT),
        Tab::Convert => (convert::draw(frame, body, &app.converter), convert::ABOUT),
    };
    frame.render_widget(notices, notice);
    draw_keys_or_prompt(frame, foot, app, keys);
    if app.shows_help {
        help(frame, about, keys);
    }
}

fn draw_keys_or_prompt(frame: &mut Frame, foot: Rect, app: &App, keys: Keys) {
    if let Some(prompt) = &app.shared.prompt {
        let lines = vec![
            Line::from(printable(&prompt.question)),
            form::input(&prompt.text, 58, true),
        ];
        dialog(frame, "", 62, lines);
        frame.render_widget(
            widgets::key_line(&[("Enter", "accept"), ("Esc", "cancel")], &[], foot.width),
            foot,
        );
    } else {
        let always: Keys = match app.guide {
            Some(_) => &[("^C", "quit")],
            None => &[("?", "help"), ("^C", "quit")],
        };
        frame.render_widget(widgets::key_line(keys, always, foot.width), foot);
    }
}

/// What is shown above the line of keys.
fn notices(shared: &Shared, tab: Tab) -> Vec<Line<'static>> {
    let mut notices = Vec::new();
    if let Signal::Lost(cause) = &shared.signal
        && matches!(tab, Tab::Setup | Tab::Run)
    {
        notices.push((
            format!("NO SIGNAL: {}", text::sentence(cause)),
            theme::BAD.reversed(),
        ));
    }
    if let Some(backlog) = &shared.backlog {
        if let Some(cause) = backlog.failure.as_ref().filter(|_| tab == Tab::Setup) {
            notices.push((
                format!("Runs are kept here for now: {cause}."),
                theme::WARNING,
            ));
        }
        if let Some(complaint) = &backlog.wrong_clock {
            notices.push((text::sentence(complaint), theme::WARNING));
        }
    }
    notices.extend(shared.notice.clone());
    let lines = notices.into_iter();
    lines
        .map(|(text, style)| Line::styled(printable(&text), style))
        .collect()
}

fn help(frame: &mut Frame, about: &'static str, keys: Keys) {
    let key = |(key, action): &(&str, &str)| {
        Line::from(vec![
            Span::styled(format!("{key:>12}  "), theme::ACCENT),
            Span::raw((*action).to_owned()),
        ])
    };
    let lines = [Line::from(about), Line::default()]
        .into_iter()
        .chain(keys.iter().chain(EVERYWHERE).map(key));
    dialog(frame, "Help: any key closes it", 76, lines.collect());
}

/// The operator always shows. The station's name gives way first, and then the other tabs'.
fn header(frame: &mut Frame, area: Rect, app: &App) {
    const LONGEST_NAME: usize = 20;
    let tabs = |named: bool| {
        let tab = |(key, (tab, name)): (u8, (Tab, &str))| match tab {
            _ if tab == app.tab => {
                Span::styled(format!(" F{key} {name} "), theme::ACCENT.reversed())
            }
            _ if named => Span::styled(format!(" F{key} {name} "), theme::DIM),
            _ => Span::styled(format!(" F{key} "), theme::DIM),
        };
        Line::from_iter((2..).zip(Tab::ALL).map(tab))
    };
    let config = &app.shared.station.config;
    let name = |name: &str| {
        printable(name)
            .chars()
            .take(LONGEST_NAME)
            .collect::<String>()
            + "  "
    };
    let operator = match config.operator.as_str() {
        "" => Span::styled("no operator  ", theme::WARNING),
        operator => Span::styled(name(operator), theme::STRONG),
    };
    let mut status = Line::from_iter([operator].into_iter().chain(states(&app.shared)));
    let width = usize::from(area.width);
    let has_room = tabs(true).width() + status.width() <= width;
    let tabs = tabs(has_room);
    let station = Span::styled(name(&config.station), theme::DIM);
    if has_room && tabs.width() + station.width() + status.width() < width {
        status.spans.insert(0, station);
    }
    frame.render_widget(tabs, area);
    frame.render_widget(status.right_aligned(), area);
}

fn states(shared: &Shared) -> Vec<Span<'static>> {
    let mut states = Vec::new();
    match &shared.backlog {
        Some(Backlog {
            waiting: 0,
            failure: None,
            ..
        }) => states.push(Span::styled("all sent  ", theme::DIM)),
        Some(Backlog {
            waiting, failure, ..
        }) => {
            let style = if failure.is_some() {
                theme::WARNING
            } else {
                theme::DIM
            };
            states.push(Span::styled(format!("{waiting} waiting  "), style));
        }
        None => {}
    }
    if shared.shows_a_simulation() {
        states.push(Span::styled(" SIMULATED ", theme::WARNING.reversed()));
        states.push(Span::raw(" "));
    }
    states.push(match shared.signal {
        Signal::Awaited => Span::styled("○ starting", theme::DIM),
        Signal::Live(_) => Span::styled("● signal", theme::GOOD),
        Signal::Lost(_) => Span::styled("NO SIGNAL", theme::BAD.reversed()),
    });
    states
}

fn dialog(frame: &mut Frame, title: &str, width: u16, lines: Vec<Line>) {
    let width = width.min(frame.area().width);
    let text: Paragraph = Paragraph::new(lines).wrap(ratatui::widgets::Wrap { trim: false });
    let area = frame.area().centered(
        Constraint::Length(width),
        Constraint::Length(text.line_count(width - 4) as u16 + 2),
    );
    frame.render_widget(Clear, area);
    frame.render_widget(
        text.block(
            theme::boxed(title)
                .border_style(theme::ACCENT)
                .padding(Padding::horizontal(1)),
        ),
        area,
    );
}
