//! Any meter that ArgyllCMS's `spotread` drives.

use std::io::Read;
use std::os::fd::AsFd;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use super::Light;
use crate::base::error::{Context, Error, Result};
use crate::board::bell::first_readable;
use crate::board::instruments::LightSpec;

const OUTPUT_LIMIT: usize = 64 * 1024;

/// Finds out before the warm-up, not after it, that the program is missing.
pub(super) fn find(spec: &LightSpec) -> Result<LightSpec> {
    let folders = std::env::var_os("PATH").unwrap_or_default();
    if Path::new(&spec.path).is_file()
        || std::env::split_paths(&folders).any(|folder| folder.join(&spec.path).is_file())
    {
        return Ok(spec.clone());
    }
    Err(Error::hardware(format!("there is no {}", spec.path))
        .with_hint("install ArgyllCMS, or set light.command in the board file"))
}

pub(super) fn measure(spec: &LightSpec) -> Result<Light> {
    let doing = format!("no reading from {}", spec.path);
    let mut child = Command::new(&spec.path)
        .args(["-e", "-x", "-O"])
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .or_hardware(&doing)?;
    let (began, mut output, mut chunk, mut ended) = (Instant::now(), Vec::new(), [0; 4096], false);
    while let Some((pipe, left)) = child
        .stdout
        .as_mut()
        .zip(spec.timeout.checked_sub(began.elapsed()))
        .filter(|_| !ended && output.len() < OUTPUT_LIMIT)
    {
        if first_readable(&[pipe.as_fd()], Some(left)).is_some() {
            let count = pipe.read(&mut chunk).unwrap_or(0);
            output.extend(&chunk[..count]);
            ended = count == 0;
        }
    }
    let _ = child.kill().and_then(|()| child.wait());
    let text = String::from_utf8_lossy(&output);
    let result = || {
        let numbers = text.lines().find_map(|line| line.split_once("Result is XYZ:")?.1.split_once("Yxy:"))?.1;
        let numbers: Vec<f64> = numbers.split_whitespace().map(|word| word.parse().ok()).collect::<Option<_>>()?;
        let [luminance, x, y] = numbers[..] else { return None };
        Light::new(luminance, Some([x, y]))
    };
    let why = match (text.lines().find(|line| line.trim().starts_with("Spot read failed")), result()) {
        _ if !ended => "it did not finish in time",
        (None, Some(light)) => return Ok(light),
        (failure, _) => failure.unwrap_or("it printed no result"),
    };
    Err(Error::hardware(why.trim()).within(doing))
}
