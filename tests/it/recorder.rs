//! The film recorder: its strip, and its table against a modelled film.

use crate::support::{Scratch, number};

const LAD: [f64; 3] = [1.0, 1.5, 1.6];

/// A straight part between a toe and a shoulder.
#[derive(Clone, Copy)]
struct Film {
    bases: [f64; 3],
    /// Density for each code.
    slope: f64,
    /// In codes: where the straight part starts and ends, and how soft those bends are.
    toe: f64,
    shoulder: f64,
    softness: f64,
}

const LASER: Film = Film {
    bases: [0.18, 0.58, 0.74],
    slope: 0.0026,
    toe: 120.0,
    shoulder: 860.0,
    softness: 45.0,
};

impl Film {
    fn density(self, channel: usize, code: f64) -> f64 {
        let ramp = |from: f64| self.softness * ((code - from) / self.softness).exp().ln_1p();
        let slope = self.slope * (1.0 + 0.05 * channel as f64);
        self.bases[channel] + slope * (ramp(self.toe) - ramp(self.shoulder))
    }

    fn readings(self) -> Vec<String> {
        let row = |step: u32| {
            let code = (f64::from(step) * 1023.0 / 20.0).round();
            let [r, g, b] = [0, 1, 2].map(|channel| self.density(channel, code));
            format!("{code},{r:.2},{g:.2},{b:.2}")
        };
        std::iter::once("code,red,green,blue".into())
            .chain((0..=20).map(row))
            .collect()
    }

    /// The film's worst miss of an aim through the table, and how many aims it could reach.
    fn worst_miss(self, table: &str, aim: impl Fn(usize, f64) -> f64) -> (f64, usize) {
        let mut misses = Vec::new();
        for line in table.lines().skip(1) {
            let cells = Vec::from_iter(line.split(',').map(|cell| cell.parse::<f64>().unwrap()));
            for channel in 0..3 {
                let aim = aim(channel, cells[0]);
                if (self.density(channel, 0.0)..=self.density(channel, 1023.0)).contains(&aim) {
                    misses.push((self.density(channel, cells[1 + channel]) - aim).abs());
                }
            }
        }
        (misses.iter().copied().fold(0.0, f64::max), misses.len())
    }
}

fn table_of(scratch: &Scratch, readings: &str, flags: &str) -> String {
    scratch.write("readings.csv", readings);
    scratch.ok(&format!(
        "recorder calibrate readings.csv -o table.csv --force {flags}"
    ));
    scratch.text("table.csv")
}

#[test]
fn the_film_meets_the_aim_wherever_it_can_reach() {
    let scratch = Scratch::new();
    let mut worst: f64 = 0.0;
    for index in 0..24 {
        let film = Film {
            slope: 0.0018 + 0.0004 * f64::from(index % 4),
            toe: 40.0 + 9.0 * f64::from(index),
            shoulder: 980.0 - 11.0 * f64::from(index),
            softness: [20.0, 45.0, 90.0][index as usize % 3],
            ..LASER
        };
        let table = table_of(&scratch, &film.readings().join("\n"), "");
        assert!(
            table.starts_with("input,output_r,output_g,output_b\n")
                && table.lines().count() == 1025
        );
        let (miss, reached) = film.worst_miss(&table, |channel, code| {
            LAD[channel] + 0.002 * (code - 445.0)
        });
        assert!(miss < 0.015 && reached > 1200, "{index}: {miss}, {reached}");
        worst = worst.max(miss);
    }
    println!("the worst miss is {worst:.4}");

    let readings = LASER.readings().join("\n");
    let table = table_of(&scratch, &readings, "--lad 0.9,1.3,1.5");
    let aim = |channel: usize, code: f64| [0.9, 1.3, 1.5][channel] + 0.002 * (code - 445.0);
    assert!(LASER.worst_miss(&table, aim).0 < 0.015);
    let table = table_of(&scratch, &readings, "--crt");
    let aim =
        |channel, code: f64| LASER.density(channel, 0.0) + 0.002 * (code.clamp(95.0, 685.0) - 95.0);
    assert!(matches!(LASER.worst_miss(&table, aim), (..0.015, 3072)));
}

#[test]
fn it_says_how_far_lad_is_off_and_what_cannot_be_reached() {
    let scratch = Scratch::new();
    scratch.write("readings.csv", LASER.readings().join("\n"));
    let output = scratch.ok("recorder calibrate readings.csv -o table.cube --plot curves.svg");
    let red = output
        .stdout
        .lines()
        .find(|line| line.starts_with("Red"))
        .unwrap();
    // The model gives 1.025 at code 445. Its 0.19 and 2.10 are the aims of codes 40 and 995.
    assert!(
        red.contains("+0.0") && red.contains("0–37") && red.contains("998–1023"),
        "{red}"
    );
    assert!(scratch.text("table.cube").contains("LUT_1D_SIZE 1024"));
    assert!(scratch.text("curves.svg").contains("445 (LAD)"));
    scratch
        .run("recorder calibrate readings.csv -o readings.csv --force")
        .expect(2);
}

#[test]
fn readings_are_taken_as_people_save_them_and_wrong_ones_are_named() {
    let scratch = Scratch::new();
    let rows = LASER.readings();
    let plain = table_of(&scratch, &rows.join("\n"), "");
    let turned = rows[1..].iter().rev().map(|row| {
        let cells = Vec::from_iter(row.split(',').rev());
        cells.join(";").replace('.', ",")
    });
    let turned = Vec::from_iter(turned).join("\r\n;;;\r\n");
    let saved = format!("\u{feff}Strip 7\r\nB;G;R;Code value\r\n{turned}");
    assert_eq!(table_of(&scratch, &saved, ""), plain);
    assert_eq!(table_of(&scratch, &rows[1..].join("\n"), ""), plain);

    let with_row = |row: &str| [&rows[..11], &[row.into()], &rows[12..]].concat();
    for (rows, cause) in [
        (rows[..5].to_vec(), "too few readings"),
        (with_row("512,0.90,1.65,1.86"), "red readings do not rise"),
        (with_row("512,1.20,,1.86"), "line 12: its green reading"),
        (with_row("5120,1.20,1.65,1.86"), "no code from 0 to 1023"),
    ] {
        scratch.write("bad.csv", rows.join("\n"));
        scratch
            .run("recorder calibrate bad.csv -o none.csv")
            .expect(2)
            .says(cause);
        assert!(!scratch.path("none.csv").exists());
    }
}

#[test]
fn the_strip_holds_the_lad_patch_and_21_even_steps() {
    let scratch = Scratch::new();
    scratch.ok("recorder strip -o strip --width 8 --height 4");
    scratch.ffmpeg("-i strip/strip.%04d.dpx -pix_fmt gbrp10le -f rawvideo all.raw");
    let frames = scratch.read("all.raw");
    let code = |frame: &[u8]| {
        assert!(frame.chunks(2).all(|sample| sample == &frame[..2]));
        f64::from(u16::from_le_bytes([frame[0], frame[1]]))
    };
    let codes = Vec::from_iter(frames.chunks(8 * 4 * 3 * 2).map(code));
    assert_eq!((codes.len(), codes[0]), (22, 445.0));
    for (step, code) in codes[1..].iter().enumerate() {
        assert!((code - 51.15 * step as f64).abs() <= 0.5);
    }
    assert_eq!(
        number(&scratch.ok("inspect strip --json").json()["bit_depth"]),
        10.0
    );
    scratch
        .run("recorder strip -o strip")
        .expect(2)
        .says("--force");
}
