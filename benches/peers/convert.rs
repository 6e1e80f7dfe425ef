//! `convert` against FFmpeg applying the same curve.

use crate::timing::{Bench, report};

pub fn run(bench: &Bench) {
    bench.run("$S simulate --frames 100 -o s%04d.dpx");
    let curve = "clip(1023*(pow(10,(val-685)/300)-0.0108)/0.9892,0,1023)";
    let ffmpeg = format!(
        "ffmpeg -v error -i s%04d.dpx -vf \"lutrgb=r='{curve}':g='{curve}':b='{curve}'\" \
         -pix_fmt rgb24 -compression_algo raw o/%04d.tif"
    );
    let ours = "$S convert s%04d.dpx o/%04d.tif --transform linear8";
    let [short, peer] = bench.race("rm -rf o; mkdir o", [ours, &ffmpeg]);
    report(
        "100 frames to TIFF",
        short,
        "FFmpeg",
        peer,
        "0.125, and 150 MB",
    );

    bench.run(
        "rm -rf o; for n in $(seq 101 1000); do ln $(printf 's%04d.dpx s%04d.dpx' $((n % 100 + \
         1)) $n); done",
    );
    report(
        "1,000 frames",
        bench.once(ours),
        "100 frames",
        short,
        "150 MB",
    );
}
