//! A meter or a supply that speaks SCPI over TCP.

use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use super::read_reply;
use crate::base::error::{Context, Error, Result};
use crate::base::time::ms;

/// SCPI writes an overload as 9.9E37, and "not a number" as 9.91E37.
const OVERLOAD: f64 = 9e37;
/// No panel's supply comes near this many amperes or volts.
const PLAUSIBLE: f64 = 1000.0;

pub(super) struct Scpi {
    address: String,
    voltage: bool,
    timeout: Duration,
    stream: Option<TcpStream>,
}

pub(super) fn with_port(address: &str) -> String {
    let has_port = address.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok());
    if has_port { address.into() } else { format!("{address}:5025") }
}

impl Scpi {
    pub fn new(address: &str, voltage: bool, timeout: Duration) -> Self {
        Self { address: with_port(address), voltage, timeout, stream: None }
    }

    /// Milliamperes and volts. An overload is an error of the kind `Failed`.
    pub fn read(&mut self) -> Result<(f64, Option<f64>)> {
        let doing = format!("no reading from the SCPI meter at {}", self.address);
        let voltage = self.voltage;
        let mut ask = |command| {
            self.query(command).or_hardware(&doing)?.ok_or_else(|| Error::failed("it is overloaded").within(&doing))
        };
        Ok((ask("MEAS:CURR?")? * 1000.0, voltage.then(|| ask("MEAS:VOLT?")).transpose()?))
    }

    fn connect(&self) -> io::Result<TcpStream> {
        let mut tries =
            self.address.to_socket_addrs()?.map(|address| TcpStream::connect_timeout(&address, self.timeout));
        let first = tries.next().ok_or(io::ErrorKind::NotFound)?;
        let stream = first.or_else(|cause| tries.find_map(Result::ok).ok_or(cause))?;
        stream
            .set_read_timeout(Some(ms(50)))
            .and(stream.set_write_timeout(Some(self.timeout)))
            .and(stream.set_nodelay(true))?;
        Ok(stream)
    }

    /// `None` is an overload. After any trouble the connection is dropped, so that a late reply cannot pass for the next one.
    fn query(&mut self, command: &str) -> io::Result<Option<f64>> {
        let quiet = |mut stream: &TcpStream| {
            let silent = stream.set_nonblocking(true).is_ok()
                && stream.read(&mut [0]).is_err_and(|cause| cause.kind() == io::ErrorKind::WouldBlock);
            silent && stream.set_nonblocking(false).is_ok()
        };
        let mut stream = self.stream.take().filter(|stream| quiet(stream)).map_or_else(|| self.connect(), Ok)?;
        stream.write_all(format!("{command}\n").as_bytes())?;
        let reply = read_reply(&mut stream, b'\n', self.timeout)?;
        let value = match reply.parse::<f64>() {
            Ok(value) if value.abs() < PLAUSIBLE => value,
            Ok(value) if value.is_finite() && value.abs() >= OVERLOAD => return Ok(None),
            _ => return Err(io::Error::other(format!("it answered {reply:?}"))),
        };
        self.stream = Some(stream);
        Ok(Some(value))
    }
}
