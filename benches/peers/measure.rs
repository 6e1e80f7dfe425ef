//! `measure` against FFmpeg merely decoding the same frames.

use crate::timing::{Bench, report};

pub fn run(bench: &Bench) {
    bench.run("$S simulate --frames 100 -o s%04d.dpx; $S simulate --frames 100 -o clip.mov");
    for (what, input, target) in [
        ("100 DPX frames", "s%04d.dpx", "0.3"),
        ("100 v210 frames", "clip.mov", "0.5"),
        ("one DPX frame", "s0001.dpx", "60 ms"),
    ] {
        let [ours, ffmpeg] = bench.race(
            "",
            [
                &format!("$S measure {input} --ei 800"),
                &format!("ffmpeg -v error -i {input} -f null -"),
            ],
        );
        report(what, ours, "FFmpeg's decoding", ffmpeg, target);
    }

    // Red squares of six pixels, on a lattice of sixteen.
    bench.run(
        "ffmpeg -v error -i s0001.dpx -vf \"geq='r=if(lt(mod(X,16),6)*lt(mod(Y,16),6),1023,r(X,Y)):\
         g=g(X,Y):b=b(X,Y)'\" all-blemishes.dpx",
    );
    let [blemished, sound] = bench.race(
        "",
        [
            "sh -c '$S measure all-blemishes.dpx --ei 800; test $? != 2'",
            "sh -c '$S measure s0001.dpx --ei 800; test $? = 0'",
        ],
    );
    report(
        "a frame that is all blemishes",
        blemished,
        "a sound one",
        sound,
        "1",
    );

    bench.run("rm s0*.dpx clip.mov; $S simulate --frames 600 -o s%04d.dpx");
    let [long, short] = bench.race(
        "",
        [
            "$S measure s%04d.dpx --ei 800",
            "$S measure s%04d.dpx --ei 800 --frames 100",
        ],
    );
    report(
        "600 DPX frames",
        long,
        "100 frames",
        short,
        &format!("no more than their {:.0} MB", short.megabytes),
    );

    bench.run(
        "rm s0*.dpx; $S simulate --frames 10 -o hd; $S simulate --frames 10 --width 3840 \
         --height 2160 -o 4k",
    );
    bench.run("$S simulate --frames 10 --width 7680 --height 4320 -o 8k");
    let [hd, uhd, full] = bench.race(
        "",
        [
            "$S measure hd --ei 800",
            "$S measure 4k --ei 800",
            "$S measure 8k --ei 800",
        ],
    );
    report("10 frames of 4K", uhd, "1080p", hd, "4");
    report("10 frames of 8K", full, "1080p", hd, "16");
}
